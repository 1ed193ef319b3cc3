package repo

import (
	"slices"
	"strings"
	"testing"
)

// mayImport is the table in docs/architecture.md. A package's entry covers those
// below it. The root package, benchmarks and baselines may import anything.
var mayImport = map[string][]string{
	"lp":               {},
	"dataset":          {},
	"bnb":              {"lp"},
	"tree":             {"dataset"},
	"internal/subtree": {"tree", "dataset"},
	"internal/treemip": {"tree", "dataset", "bnb", "lp"},
	"flow":             {"tree", "dataset", "bnb", "lp", "internal/treemip"},
	"benders":          {"flow", "tree", "dataset", "bnb", "lp", "internal/treemip", "internal/subtree", "internal/planes"},
	"internal/planes":  {"lp"},
	"cmd/flowtree":     {"", "tree", "dataset"},
}

func within(path, parent string) bool { return path == parent || strings.HasPrefix(path, parent+"/") }

func TestImportsFollowTheLayout(t *testing.T) {
	local := func(path string) string { return strings.TrimPrefix(strings.TrimPrefix(path, module), "/") }
	for _, line := range lines(goCommand(t, "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...")) {
		paths := strings.Fields(line)
		for place, allowed := range mayImport {
			if !within(local(paths[0]), place) {
				continue
			}
			for _, path := range paths[1:] {
				covers := func(parent string) bool { return within(local(path), parent) }
				if within(path, module) && !covers(place) && !slices.ContainsFunc(allowed, covers) {
					t.Errorf("%s imports %s", paths[0], path)
				}
			}
		}
	}
}
