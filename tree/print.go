package tree

import (
	"cmp"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/flowtree/flowtree/dataset"
)

// Format is a way to print a tree.
type Format string

// The formats of [Printer.Print].
const (
	Text  Format = "text"  // an indented outline
	Rules Format = "rules" // one if-then line for each leaf
	DOT   Format = "dot"   // a graph for Graphviz
	SVG   Format = "svg"   // a picture that needs no other file
	SQL   Format = "sql"   // a CASE expression in standard SQL
	Go    Format = "go"    // a source file that imports only the standard library
)

// A Printer prints a tree in the user's own names and values, which stay text
// in every format whatever they hold. Thresholds are printed exactly.
type Printer struct {
	Tree    *Tree
	Tests   []dataset.Test // indexed by Feature
	Classes []string       // indexed by Class
	// Counts, if not nil, holds for each node in the order of [Tree.Walk] how
	// many rows of each class reach it.
	Counts [][]int
	// Target names what is predicted; empty for "class".
	Target string
	// Package and Function name the Go source; empty for "model" and "Predict".
	Package, Function string
}

// Print writes the tree to w. If the printer's fields do not fit together it
// writes nothing, and the error wraps [ErrInvalid].
func (p Printer) Print(w io.Writer, format Format) error {
	if w == nil {
		return invalidf("the writer is nil")
	}
	var visited int
	root, err := p.resolve(p.Tree, 0, &visited)
	if err != nil {
		return err
	}
	if p.Counts != nil && len(p.Counts) != visited {
		return invalidf("there are counts for %d nodes, and the tree has %d", len(p.Counts), visited)
	}
	p.Target = cmp.Or(p.Target, "class")
	var out strings.Builder
	switch format {
	case Text:
		p.printText(&out, root)
	case Rules:
		p.printRules(&out, root, nil)
	case DOT:
		p.printDOT(&out, root)
	case SVG:
		p.printSVG(&out, root)
	case SQL:
		err = printSQL(&out, root)
	case Go:
		err = p.printGo(&out, root)
	default:
		err = invalidf("unknown format %q; there are text, rules, dot, svg, sql and go", format)
	}
	if err != nil {
		return err
	}
	_, err = io.WriteString(w, out.String())
	return err
}

// A printNode is a node with its indices checked and looked up.
type printNode struct {
	id         int // its place in the order of Walk
	test       dataset.Test
	fail, pass *printNode // nil at a leaf
	class      int
	label      string // the name of the class
	counts     []int  // nil if not known
	rows       int64
}

func (p Printer) resolve(t *Tree, depth int, visited *int) (*printNode, error) {
	n := &printNode{id: *visited}
	*visited++
	switch {
	case t == nil:
		return nil, invalidf("the tree is nil, or a node has only one child")
	case depth > MaxDepth:
		return nil, invalidf("the tree is deeper than %d", MaxDepth)
	case p.Counts == nil:
	case n.id >= len(p.Counts) || len(p.Counts[n.id]) != len(p.Classes):
		return nil, invalidf("Counts[%d] is absent or lacks a count for each of the %d classes", n.id, len(p.Classes))
	default:
		n.counts = p.Counts[n.id]
	}
	for _, count := range n.counts {
		if n.rows += int64(count); count < 0 || n.rows < 0 {
			return nil, invalidf("Counts[%d] holds %d", n.id, count)
		}
	}
	if t.IsLeaf() {
		if t.Class < 0 || t.Class >= len(p.Classes) {
			return nil, invalidf("a leaf has class %d, and there are %d classes", t.Class, len(p.Classes))
		}
		n.class, n.label = t.Class, p.Classes[t.Class]
		return n, nil
	}
	if t.Feature < 0 || t.Feature >= len(p.Tests) {
		return nil, invalidf("a node has feature %d, and there are %d tests", t.Feature, len(p.Tests))
	}
	n.test = p.Tests[t.Feature]
	err := n.test.Validate()
	if err != nil {
		return nil, invalidf("feature %d: %v", t.Feature, err)
	}
	if n.fail, err = p.resolve(t.Left, depth+1, visited); err != nil {
		return nil, err
	}
	n.pass, err = p.resolve(t.Right, depth+1, visited)
	return n, err
}

func (n *printNode) isLeaf() bool { return n.pass == nil }

func (n *printNode) walk(visit func(*printNode)) {
	visit(n)
	if !n.isLeaf() {
		n.fail.walk(visit)
		n.pass.walk(visit)
	}
}

// A printBranch is an edge from a node to a child.
type printBranch struct {
	test   dataset.Test
	passes bool
	to     *printNode
}

// branches returns a node's edges in reading order: the lower side of a
// threshold first, and otherwise "x = a" before "x != a".
func (n *printNode) branches() []printBranch {
	if n.isLeaf() {
		return nil
	}
	both := []printBranch{{n.test, false, n.fail}, {n.test, true, n.pass}}
	if n.test.Op != dataset.Above {
		slices.Reverse(both)
	}
	return both
}

func (b printBranch) takesMissing() bool {
	return b.passes == (b.test.Missing == dataset.Right || b.test.Op == dataset.IsMissing)
}

// tally returns "47 rows" for a split, "45 of 47 rows" for a leaf that has 45
// right, and "" without counts.
func (n *printNode) tally() string {
	if n.counts == nil {
		return ""
	}
	s := strconv.FormatInt(n.rows, 10) + " rows"
	if n.rows == 1 {
		s = "1 row"
	}
	if n.isLeaf() {
		s = strconv.Itoa(n.counts[n.class]) + " of " + s
	}
	return s
}

// legible returns a name as it is if it shows on one line, and else quoted.
func legible(name string) string {
	hidden := func(r rune) bool { return !unicode.IsPrint(r) || r == unicode.ReplacementChar }
	if name == "" || name[0] == '"' || name != strings.TrimSpace(name) || strings.ContainsFunc(name, hidden) {
		return strconv.Quote(name)
	}
	return name
}
