package tollgate_test

import (
	"fmt"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"
)

const (
	manual     = "docs/architecture.md"
	frontDoors = "front doors"
	testkit    = "internal/testkit"
	wire       = "internal/wire"
)

var (
	// tools are not shipped, and so may use the test kit.
	tools = []string{"cmd/tollbench", "cmd/tollsoak", "cmd/tolldemo"}
	// Of net/http, wire may use only what is in httpWords.
	doesIO = []string{
		"os", "net", "syscall", "log", "io/fs", "io/ioutil", "database", "github.com/jackc",
		"tollgate/sql", "tollgate/migrations", "tollgate/internal/database", "tollgate/internal/localpg",
	}
	httpWords = regexp.MustCompile(`\bhttp\.(Status|Method|Header)`)
	httpUse   = regexp.MustCompile(`\bhttp\.[A-Z]`)
	quoted    = regexp.MustCompile("`([^`]+)`")
)

func isUnder(name string, folders ...string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return strings.HasPrefix(name+"/", folder+"/") })
}

// member is a folder of the manual's table. The packages below it are part of it.
type member struct {
	folder, layer string
	depth         int
}

type layout []member

// readLayout reads the table, in which a name that is no folder is short for one in internal.
func readLayout(t *testing.T, tree fs.FS) (members layout) {
	text, err := fs.ReadFile(tree, manual)
	require.NoError(t, err)
	_, table, _ := strings.Cut(string(text), "| layer | package | job |\n|---|---|---|\n")
	table, _, _ = strings.Cut(table, "\n\n")
	var row member
	for line := range strings.Lines(table) {
		cells := strings.Split(line, "|")
		if layer := strings.TrimSpace(cells[1]); layer != "" {
			row.layer, row.depth = layer, row.depth+1
		}
		for _, name := range quoted.FindAllStringSubmatch(cells[2], -1) {
			row.folder = name[1]
			if _, err := fs.Stat(tree, row.folder); err != nil {
				row.folder = "internal/" + row.folder
				_, err = fs.Stat(tree, row.folder)
				require.NoError(t, err, "%s names %s", manual, name[1])
			}
			members = append(members, row)
		}
	}
	return members
}

// of gives the zero member for a package that is in no layer.
func (l layout) of(pkg string) member {
	if at := slices.IndexFunc(l, func(m member) bool { return isUnder(pkg, m.folder) }); at >= 0 {
		return l[at]
	}
	return member{}
}

func (l layout) whyNot(pkg, imported string) string {
	own, isOwn := strings.CutPrefix(imported, "tollgate/")
	switch from, to := l.of(pkg), l.of(own); {
	case isUnder(pkg, wire) && isUnder(imported, doesIO...) && imported != "net/http" && imported != "net/url":
		return "which does I/O"
	case !isOwn:
	case isUnder(own, testkit) && !isUnder(pkg, tools...):
		return "which is for tests"
	case to.layer != "" && to.depth < from.depth:
		return "which is among the " + to.layer
	case from.layer == frontDoors && to.layer == frontDoors && from != to:
		return "which is another front door"
	}
	return ""
}

// breaches lists what the files that are not tests do against the table.
func breaches(t *testing.T, tree fs.FS) (found []string) {
	layers := readLayout(t, tree)
	require.NoError(t, fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch base := path.Base(name); {
		case err != nil:
			return err
		case entry.IsDir() && (isUnder(name, testkit, "bin", ".git") || base == "node_modules" || base == "testdata"):
			return fs.SkipDir
		case path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(tree, name)
		require.NoError(t, err)
		file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.ImportsOnly)
		require.NoError(t, err)

		pkg := path.Dir(name)
		if layers.of(pkg).layer == "" {
			found = append(found, name+" is in no layer")
		}
		if isUnder(pkg, wire) && len(httpUse.FindAll(source, -1)) > len(httpWords.FindAll(source, -1)) {
			found = append(found, name+" uses more of net/http than its words")
		}
		for _, spec := range file.Imports {
			imported := strings.Trim(spec.Path.Value, `"`)
			if why := layers.whyNot(pkg, imported); why != "" {
				found = append(found, fmt.Sprintf("%s imports %s, %s", name, imported, why))
			}
		}
		return nil
	}))
	return found
}

func TestImportsRunOneWay(t *testing.T) {
	require.Empty(t, breaches(t, os.DirFS(".")), "the layers are the table in %s", manual)
}

func TestEachKindOfBreachIsFound(t *testing.T) {
	tree := fstest.MapFS{manual: {Data: []byte("| layer | package | job |\n|---|---|---|\n" +
		"| commands | `cmd/tollgate`, `cmd/tolldemo` | |\n| front doors | `gateway` | |\n| | `graph` | |\n" +
		"| services | `internal/ledger`, `relay` | |\n| base | `internal/wire` | |\n")}}
	for name, source := range map[string]string{
		"cmd/tolldemo/fine.go":         `import "tollgate/internal/testkit/rig"`,
		"cmd/tollgate/a.go":            `import "tollgate/internal/testkit/rig"`,
		"gateway/a.go":                 `import "tollgate/graph/scalar"`,
		"graph/fine.go":                `import ("tollgate/graph/scalar"; "tollgate/internal/relay")`,
		"internal/ledger/a.go":         `import "tollgate/gateway"`,
		"internal/new/a.go":            ``,
		"internal/relay/fine.go":       `import "tollgate/internal/ledger"`,
		"internal/wire/a.go":           `import ("os/exec"; "tollgate/internal/relay")`,
		"internal/wire/fine.go":        `import "net/http"; const ok = http.StatusOK`,
		"internal/wire/translate/a.go": `import "net/http"; var client http.Client`,
	} {
		tree[name] = &fstest.MapFile{Data: []byte("package p; " + source)}
	}
	require.Equal(t, []string{
		"cmd/tollgate/a.go imports tollgate/internal/testkit/rig, which is for tests",
		"gateway/a.go imports tollgate/graph/scalar, which is another front door",
		"internal/ledger/a.go imports tollgate/gateway, which is among the front doors",
		"internal/new/a.go is in no layer",
		"internal/wire/a.go imports os/exec, which does I/O",
		"internal/wire/a.go imports tollgate/internal/relay, which is among the services",
		"internal/wire/translate/a.go uses more of net/http than its words",
	}, breaches(t, tree))
}
