package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// The usual .env libraries expand "$" in a value, which silently changes a
// password, and quote the file in their errors. This reader does neither.
var (
	lineBreak  = regexp.MustCompile(`\r\n|\r|\n`)
	assignment = regexp.MustCompile(`^(?:export\s+)?([A-Za-z_][A-Za-z0-9_]*)\s*=(.*)$`)
	quoted     = regexp.MustCompile(`^(?:"([^"]*)"|'([^']*)')\s*(?:#.*)?$`)
	comment    = regexp.MustCompile(`\s#.*$`)
)

// readEnvFile reads NAME=value lines, in UTF-8 or UTF-16. A missing file is empty.
func readEnvFile(path string) (map[string]string, error) {
	values := map[string]string{}
	content, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return values, nil
	}
	if err == nil {
		content, _, err = transform.Bytes(unicode.BOMOverride(unicode.UTF8.NewDecoder()), content)
	}
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", path, err)
	}

	for index, line := range lineBreak.Split(string(content), -1) {
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' {
			continue
		}
		name, value, err := parseAssignment(line)
		if err != nil {
			return nil, fmt.Errorf("%s, line %d: %w", path, index+1, err)
		}
		values[name] = value
	}
	return values, nil
}

func parseAssignment(line string) (name, value string, err error) {
	if strings.ContainsAny(line, "\x00\uFFFD") {
		return "", "", errors.New("the text is not UTF-8; save the file as UTF-8")
	}
	parts := assignment.FindStringSubmatch(line)
	if parts == nil {
		return "", "", errors.New("expected NAME=value")
	}
	name, value = parts[1], strings.TrimSpace(parts[2])
	if inner := quoted.FindStringSubmatch(value); inner != nil {
		return name, inner[1] + inner[2], nil
	}
	if strings.IndexAny(value, `"'“”‘’`) == 0 {
		return "", "", fmt.Errorf("the value of %s must be in a pair of straight quotes, or in none", name)
	}
	return name, strings.TrimSpace(comment.ReplaceAllString(parts[2], "")), nil
}
