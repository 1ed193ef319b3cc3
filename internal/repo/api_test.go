package repo

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const (
	module = "github.com/flowtree/flowtree"
	root   = "../.."
)

var record = flag.Bool("record", false, "add what is new in the API to api.txt")

// A surface is what one module offers to programs and scripts.
type surface struct {
	dir         string
	packages    []string // below the path of the library's module
	command     string
	subcommands []string
}

func lines(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == '\n' || r == '\r' })
}

func TestAPI(t *testing.T) {
	surface{
		dir:         root,
		packages:    []string{"", "/benders", "/bnb", "/dataset", "/dataset/parquet", "/dataset/xlsx", "/flow", "/lp", "/tree"},
		command:     "./cmd/flowtree",
		subcommands: []string{"fit", "tune", "alternatives", "predict", "evaluate", "columns", "show"},
	}.check(t)
}

func TestClusterAPI(t *testing.T) {
	if os.Getenv("CI") == "" && !*record {
		t.Skip("it compiles Temporal's SDK, so it runs only if CI is set, or with -record")
	}
	surface{
		dir:         filepath.Join(root, "cluster"),
		packages:    []string{"/cluster"},
		command:     "./cmd/flowtree-cluster",
		subcommands: []string{"server", "worker", "fit", "tune", "status", "cancel"},
	}.check(t)
}

// check compares the surface with the module's api.txt, which has a line for each thing that a
// program can rely on. An incompatible change makes a line go away.
func (s surface) check(t *testing.T) {
	path := filepath.Join(s.dir, "api.txt")
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	recorded, current := lines(string(text)), append(s.packageLines(t), s.flagLines(t)...)
	slices.Sort(current)
	for _, line := range recorded {
		if !slices.Contains(current, line) {
			t.Errorf("removed or changed, which breaks programs: %s", line)
		}
	}
	if *record && !t.Failed() {
		if err := os.WriteFile(path, []byte(strings.Join(current, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
		return
	}
	for _, line := range current {
		if !slices.Contains(recorded, line) {
			t.Errorf("new, so run go test ./internal/repo -record: %s", line)
		}
	}
}

func (s surface) packageLines(t *testing.T) (api []string) {
	exports := map[string]string{}
	args := []string{"list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}"}
	for _, name := range s.packages {
		args = append(args, module+name)
	}
	for _, line := range lines(output(t, s.dir, "go", args...)) {
		path, file, _ := strings.Cut(line, " ")
		exports[path] = file
	}
	load := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	for _, name := range s.packages {
		pkg, err := load.Import(module + name)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				for _, line := range describe(object) {
					api = append(api, pkg.Name()+"."+name+line)
				}
			}
		}
	}
	return api
}

// spell writes a type without the names of parameters, which are free to change.
func spell(t types.Type) string {
	if s, ok := t.(*types.Signature); ok {
		unnamed := func(tuple *types.Tuple) *types.Tuple {
			var vars []*types.Var
			for v := range tuple.Variables() {
				vars = append(vars, types.NewParam(token.NoPos, nil, "", v.Type()))
			}
			return types.NewTuple(vars...)
		}
		t = types.NewSignatureType(nil, nil, nil, unnamed(s.Params()), unnamed(s.Results()), s.Variadic())
	}
	return types.TypeString(t, (*types.Package).Name)
}

func describe(object types.Object) []string {
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf(" const %s = %s", spell(object.Type()), object.Val().ExactString())}
	case *types.Var:
		return []string{" var " + spell(object.Type())}
	case *types.TypeName:
		if object.IsAlias() {
			return []string{" = " + spell(types.Unalias(object.Type()))}
		}
		return describeType(object.Type())
	}
	return []string{" " + spell(object.Type())}
}

func describeType(t types.Type) (api []string) {
	switch underlying := t.Underlying().(type) {
	case *types.Interface: // one line, as a further method breaks those who implement it
		var methods []string
		for m := range underlying.Methods() {
			methods = append(methods, m.Name()+strings.TrimPrefix(spell(m.Type()), "func"))
		}
		return []string{" interface{" + strings.Join(methods, "; ") + "}"}
	case *types.Struct:
		api = append(api, " struct")
		for i := range underlying.NumFields() {
			if f := underlying.Field(i); f.Exported() {
				api = append(api, strings.TrimSpace(fmt.Sprintf(".%s %s %s", f.Name(), spell(f.Type()), underlying.Tag(i))))
			}
		}
	default:
		api = append(api, " "+spell(underlying))
	}
	byValue := types.NewMethodSet(t)
	for method := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		if m := method.Obj(); m.Exported() {
			receiver := "pointer"
			if byValue.Lookup(m.Pkg(), m.Name()) != nil {
				receiver = "value"
			}
			api = append(api, fmt.Sprintf(".%s %s method %s", m.Name(), receiver, spell(m.Type())))
		}
	}
	return api
}

func (s surface) flagLines(t *testing.T) (api []string) {
	program := build(t, s.dir, s.command)
	for _, command := range s.subcommands {
		help, err := exec.Command(program, command, "-h").CombinedOutput()
		if err != nil {
			t.Fatalf("%s -h: %v\n%s", command, err, help)
		}
		for _, match := range regexp.MustCompile(`(?m)^  (-[a-z][a-z-]*)`).FindAllSubmatch(help, -1) {
			api = append(api, fmt.Sprintf("command %s %s", command, match[1]))
		}
	}
	return api
}
