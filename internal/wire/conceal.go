package wire

import (
	"bytes"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/tidwall/sjson"
)

// WithoutCosts removes the amounts of money that some providers add to their
// usage. It reports whether there were any.
func WithoutCosts(data []byte) ([]byte, bool) {
	if !bytes.Contains(data, []byte("cost")) {
		return data, false
	}
	root, found := Parse(data), false
	for _, prefix := range []string{"", "usage.", "message.usage.", "response.usage."} {
		holder := root
		if prefix != "" {
			holder = root.Get(strings.TrimSuffix(prefix, "."))
		}
		for name := range holder.Keys() {
			if strings.Contains(name.Str, "cost") {
				if shorter, err := sjson.DeleteBytes(bytes.Clone(data), prefix+gjson.Escape(name.Str)); err == nil {
					data, found = shorter, true
				}
			}
		}
	}
	return data, found
}

// WithoutCap blanks the output cap that a response repeats. It reports whether it did.
func WithoutCap(data []byte) ([]byte, bool) {
	for _, path := range []string{maxOutputTokens, "response." + maxOutputTokens} {
		if present(Parse(data).Get(path)) {
			blanked, err := sjson.SetRawBytes(bytes.Clone(data), path, []byte("null"))
			return blanked, err == nil
		}
	}
	return data, false
}
