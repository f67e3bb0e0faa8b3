package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"unsafe"

	"github.com/tidwall/gjson"
)

// Parse reads data without copying it, so data must not change while the
// result, or a string from it, is in use.
func Parse(data []byte) gjson.Result {
	return gjson.Parse(unsafeString(data))
}

func unsafeString(data []byte) string { return unsafe.String(unsafe.SliceData(data), len(data)) }

var errTooDeep = fmt.Errorf("it is nested more than %d levels deep", MaxDepth)

// CheckJSON says why data is not JSON that can safely be read.
func CheckJSON(data []byte) error {
	// gjson's validator recurses without a limit, and a full stack ends the process.
	if tooDeep(data) {
		return errTooDeep
	}
	if gjson.ValidBytes(data) {
		return nil
	}
	var ignored struct{}
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(data, &ignored)); ok {
		return fmt.Errorf("%w at byte %d", syntax, syntax.Offset)
	}
	return errors.New("it is malformed")
}

func tooDeep(data []byte) bool {
	if bytes.Count(data, []byte("{"))+bytes.Count(data, []byte("[")) <= MaxDepth {
		return false
	}
	depth := 0
	for i := 0; i < len(data); i++ {
		switch data[i] {
		case '"':
			for i++; i < len(data) && data[i] != '"'; i++ {
				if data[i] == '\\' {
					i++
				}
			}
		case '{', '[':
			if depth++; depth > MaxDepth {
				return true
			}
		case '}', ']':
			depth--
		}
	}
	return false
}

// present is false for a field that is absent or null.
func present(value gjson.Result) bool { return value.Type != gjson.Null }

// Encode writes JSON, and leaves <, > and & alone: escaped, they would take six bytes each of the hold.
func Encode(value any) []byte {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // strings, integers and checked JSON cannot fail
	return bytes.TrimSuffix(text.Bytes(), []byte("\n"))
}

func quoted(text string) string { return string(gjson.AppendJSONString(nil, text)) }
