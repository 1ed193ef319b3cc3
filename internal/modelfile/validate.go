package modelfile

import (
	"math"
	"slices"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/tree"
)

func (f *File) validate() error {
	switch {
	case len(f.Classes) == 0 || len(f.Classes) > dataset.MaxClasses:
		return badf("it has %d classes: from 1 to %d are allowed", len(f.Classes), dataset.MaxClasses)
	case slices.Contains(f.Classes, ""):
		return badf("a class has no name")
	case len(slices.Compact(slices.Sorted(slices.Values(f.Classes)))) < len(f.Classes):
		return badf("it lists a class twice")
	}
	if err := f.validateColumns(); err != nil {
		return err
	}
	if err := f.Fit.validate(); err != nil {
		return err
	}
	check := treeCheck{file: f, used: make([]bool, len(f.Tests))}
	if err := check.node(f.Tree, 1); err != nil {
		return err
	}
	if test := slices.Index(check.used, false); test >= 0 {
		return badf("no node uses test %d", test)
	}
	return nil
}

func (f *Fit) validate() error {
	switch status := tree.Status(f.Status); {
	case status != tree.Optimal && status != tree.Limit:
		return badf("the status is %q: it must be optimal or limit", f.Status)
	case f.Bound < f.Objective || status == tree.Optimal && f.Bound != f.Objective:
		return badf("the status %s does not go with the objective %v and the bound %v", f.Status, f.Objective, f.Bound)
	case f.Depth < 0 || f.Depth > tree.MaxDepth:
		return badf("the depth is %d: it must be from 0 to %d", f.Depth, tree.MaxDepth)
	case f.Lambda < 0 || f.Lambda > 1:
		return badf("lambda is %v: it must be from 0 to 1", f.Lambda)
	case f.Features < 0:
		return badf("the number of features is %d", f.Features)
	}
	return nil
}

// maxWeight keeps the sum of a leaf's weights finite.
const maxWeight = 1e200

type treeCheck struct {
	file *File
	used []bool // by test
	rows int
}

func (c *treeCheck) node(n *Node, number int) error {
	switch {
	case n == nil:
		return badf("node %d of the tree is missing", number)
	case n.Test == nil && n.No == nil && n.Yes == nil:
		return c.leaf(n, number)
	case n.Class != nil || n.Counts != nil || n.Weights != nil:
		return badf("node %d is both a split and a leaf", number)
	case n.Test == nil || *n.Test < 0 || *n.Test >= len(c.used):
		return badf("node %d does not name one of the %d tests", number, len(c.used))
	case number >= 1<<c.file.Fit.Depth:
		return badf("the tree is deeper than its stated depth of %d", c.file.Fit.Depth)
	}
	c.used[*n.Test] = true
	if err := c.node(n.No, 2*number); err != nil {
		return err
	}
	return c.node(n.Yes, 2*number+1)
}

func (c *treeCheck) leaf(n *Node, number int) error {
	classes := len(c.file.Classes)
	switch {
	case n.Class == nil || *n.Class < 0 || *n.Class >= classes:
		return badf("leaf %d does not name one of the %d classes", number, classes)
	case len(n.Counts) != classes:
		return badf("leaf %d has %d counts for %d classes", number, len(n.Counts), classes)
	case n.Weights != nil && len(n.Weights) != classes:
		return badf("leaf %d has %d weights for %d classes", number, len(n.Weights), classes)
	case slices.Max(n.Counts) == 0:
		return badf("leaf %d has no rows", number)
	}
	for class, count := range n.Counts {
		if count < 0 || count > math.MaxInt32-c.rows {
			return badf("leaf %d has a count of %d", number, count)
		}
		c.rows += count
		if n.Weights != nil && (n.Weights[class] < 0 || n.Weights[class] > maxWeight) {
			return badf("leaf %d has a weight of %v", number, n.Weights[class])
		}
	}
	return nil
}

func (f *File) validateColumns() error {
	if err := f.Schema.Validate(); err != nil {
		return badf("%v", err)
	}
	kinds := make(map[string]dataset.Kind, len(f.Schema.Columns))
	for i, name := range f.Schema.Columns {
		kinds[name] = f.Schema.Kinds[i]
	}
	for i, test := range f.Tests {
		if err := test.Validate(); err != nil {
			return badf("test %d: %v", i, err)
		}
		if kinds[test.Column] != test.Kind || test.Column == f.Schema.Target {
			return badf("test %d is on %q, which is not a %s column of the schema other than the target", i, test.Column, test.Kind)
		}
	}
	return nil
}
