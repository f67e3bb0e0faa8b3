package graph_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"
)

// breaks lists what could fail an operation that was valid, or surprise the client that reads its answer.
func breaks(old, now *ast.Schema) (found []string) {
	for name, was := range old.Types {
		is := now.Types[name]
		if is == nil || is.Kind != was.Kind {
			found = append(found, name+" is gone")
			continue
		}
		for _, value := range was.EnumValues {
			if is.EnumValues.ForName(value.Name) == nil {
				found = append(found, name+"."+value.Name+" is gone")
			}
		}
		for _, member := range slices.Concat(was.Types, was.Interfaces) {
			if !slices.Contains(slices.Concat(is.Types, is.Interfaces), member) {
				found = append(found, name+" has lost "+member)
			}
		}
		if was.Kind == ast.InputObject {
			found = append(found, inputBreaks(name, asArguments(was.Fields), asArguments(is.Fields))...)
			continue
		}
		for _, field := range was.Fields {
			switch path, own := name+"."+field.Name, is.Fields.ForName(field.Name); {
			case own == nil:
				found = append(found, path+" is gone")
			case !fits(own.Type, field.Type):
				found = append(found, fmt.Sprintf("%s was %s and is %s", path, field.Type, own.Type))
			default:
				found = append(found, inputBreaks(path, field.Arguments, own.Arguments)...)
			}
		}
	}
	return found
}

func inputBreaks(path string, old, now ast.ArgumentDefinitionList) (found []string) {
	for _, was := range old {
		switch is := now.ForName(was.Name); {
		case is == nil:
			found = append(found, path+"."+was.Name+" is gone")
		case !fits(was.Type, is.Type):
			found = append(found, fmt.Sprintf("%s.%s was %s and is %s", path, was.Name, was.Type, is.Type))
		case was.DefaultValue != nil && was.DefaultValue.String() != is.DefaultValue.String():
			found = append(found, path+"."+was.Name+" has another default")
		}
	}
	for _, is := range now {
		if old.ForName(is.Name) == nil && is.Type.NonNull && is.DefaultValue == nil {
			found = append(found, path+"."+is.Name+" is new and required")
		}
	}
	return found
}

func asArguments(fields ast.FieldList) (arguments ast.ArgumentDefinitionList) {
	for _, field := range fields {
		arguments = append(arguments, &ast.ArgumentDefinition{Name: field.Name, Type: field.Type, DefaultValue: field.DefaultValue})
	}
	return arguments
}

// fits reports whether every value of the one type is also of the other.
func fits(given, wanted *ast.Type) bool {
	return given.NamedType == wanted.NamedType && (given.NonNull || !wanted.NonNull) && (given.Elem == nil || fits(given.Elem, wanted.Elem))
}

func TestTheSchemaBreaksNoReleasedOne(t *testing.T) {
	released, err := filepath.Glob("testdata/released/*.graphqls")
	require.NoError(t, err)
	require.NotEmpty(t, released)
	for _, path := range released {
		source, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Empty(t, breaks(gqlparser.MustLoadSchema(&ast.Source{Name: path, Input: string(source)}), schema), path)
	}
}

func TestWhatCountsAsABreakingChange(t *testing.T) {
	const old = `type Query { list(first: Int! = 5, where: Where): [Item!]! note: String } type Item { id: ID! } type Spare { id: ID }
		input Where { kind: Kind name: String! } enum Kind { A B } union Any = Item | Query`
	for _, c := range []struct{ from, to, want string }{
		{"note: String", "note(as: Kind, n: Int! = 1): String! more: Int", ""},
		{"name: String!", "name: String tag: ID", ""},
		{"A B", "A B C", ""},
		{"note: String", "", "Query.note is gone"},
		{"type Spare", "input Spare", "Spare is gone"},
		{"A B", "A", "Kind.B is gone"},
		{"Item | Query", "Item", "Any has lost Query"},
		{"[Item!]!", "[Item]!", "Query.list was [Item!]! and is [Item]!"},
		{"note: String", "note: [String]", "Query.note was String and is [String]"},
		{", where: Where", "", "Query.list.where is gone"},
		{"= 5", "", "Query.list.first has another default"},
		{"kind: Kind", "kind: Kind!", "Where.kind was Kind and is Kind!"},
		{"kind: Kind", "kind: Kind tag: ID!", "Where.tag is new and required"},
	} {
		changed := gqlparser.MustLoadSchema(&ast.Source{Input: strings.Replace(old, c.from, c.to, 1)})
		require.Equal(t, c.want, strings.Join(breaks(gqlparser.MustLoadSchema(&ast.Source{Input: old}), changed), "; "), c.to)
	}
}
