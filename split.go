package flowtree

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/flowtree/flowtree/dataset"
)

// testsOf returns a split's column and, unless it stands for the whole column, its
// tests: one for each side that missing values can take.
func (t *Task) testsOf(s Split) (*dataset.Column, []dataset.Test, error) {
	if s.column() == "" || s.Test != nil && (s.Column != "" || s.Value != "") {
		return nil, nil, invalidf("a split needs either a column or a test")
	}
	column, err := t.sample.table.Column(s.column())
	switch {
	case err != nil:
		return nil, nil, err
	case s.Test != nil && (s.Test.Column != column.Name() || s.Test.Kind != column.Kind()):
		return nil, nil, invalidf("the test %v is not one for the %s column %q", s.Test, column.Kind(), column.Name())
	case s.Test != nil:
		return column, []dataset.Test{cloneTest(*s.Test)}, nil
	case s.Value == "":
		return column, nil, nil
	}
	test, err := testAt(column, s.Value)
	if len(rowsWithValue(column)) == column.Len() {
		return column, []dataset.Test{test}, err
	}
	left, right := test, test
	if left.Missing, right.Missing = dataset.Left, dataset.Right; column.Kind() == dataset.Category {
		return column, []dataset.Test{left}, err // missing is another category
	}
	return column, []dataset.Test{left, right}, err
}

func testAt(column *dataset.Column, value string) (dataset.Test, error) {
	test := dataset.Test{Column: column.Name(), Kind: column.Kind(), Op: dataset.In}
	if test.Kind == dataset.Number || test.Kind == dataset.Date {
		cell, err := dataset.New(dataset.CategoryColumn("value", []string{value}))
		if err != nil {
			return test, err
		}
		read, err := columnAs(cell, "value", test.Kind)
		if err != nil || math.IsNaN(read.Number(0)) {
			return test, invalidf("%q is no threshold for the %s column %q", value, test.Kind, test.Column)
		}
		if test.Op, test.Threshold = dataset.Above, read.Number(0); test.Kind == dataset.Date {
			test.Threshold += 0.5
		}
		return test, nil
	}
	levels, _ := column.Levels()
	switch level := matchClass(levels, value); {
	case level < 0:
		return test, invalidf("the column %q has no value %q", test.Column, value)
	case test.Kind == dataset.Boolean:
		test.Op = dataset.IsTrue
	case test.Kind == dataset.Category:
		test.Levels = []string{levels[level]}
		for _, other := range levels {
			if other != levels[level] && dataset.SameValue(other, levels[level]) {
				test.Except = append(test.Except, other)
			}
		}
	case level == len(levels)-1:
		return test, invalidf("the column %q has no value above %q", test.Column, value)
	default:
		test.Levels = levels[level+1:]
	}
	return test, nil
}

// featuresOf returns the features that a split stands for. Tests on one column
// that divide the training rows alike are the same split. For Split.Test the sides
// count too, since the numbers of the nodes below depend on them.
func (t *Task) featuresOf(ctx context.Context, s Split) ([]int, error) {
	column, tests, err := t.testsOf(s)
	if err != nil {
		return nil, err
	}
	answers, err := dataset.Apply(ctx, tests, t.sample.table)
	if err != nil {
		return nil, err
	}
	var features []int
	for f, test := range t.Tests {
		matches := test.Column == column.Name() && tests == nil
		for i := 0; i < len(tests) && test.Column == column.Name(); i++ {
			differing := distance(t.Problem.X.Column(f), answers.Column(i))
			matches = matches || differing == 0 || differing == column.Len() && s.Test == nil
		}
		if matches {
			features = append(features, f)
		}
	}
	return features, nil
}

func distance(a, b []uint64) int {
	n := 0
	for i := range a {
		n += bits.OnesCount64(a[i] ^ b[i])
	}
	return n
}

// provide makes features of a split's tests. A threshold that divides the rows as
// a chosen one does takes its place, so that the tree shows the caller's number.
func (t *Task) provide(ctx context.Context, s Split) error {
	column, tests, err := t.testsOf(s)
	if err != nil || slices.Contains(t.sample.hidden, column.Name()) {
		return err
	}
	for _, test := range tests {
		answers, err := dataset.Apply(ctx, []dataset.Test{test}, t.sample.table)
		if err != nil {
			return err
		}
		known := false
		for f := range t.Tests {
			if t.Tests[f].Column != test.Column {
				continue
			}
			differing := distance(t.Problem.X.Column(f), answers.Column(0))
			if differing == 0 && (test.Op == dataset.Above || s.Test != nil) {
				t.Tests[f] = test
			}
			known = known || differing == 0 || differing == column.Len() && s.Test == nil
		}
		if !known {
			t.addFeature(test, answers.Column(0))
		}
	}
	return nil
}

func (t *Task) addFeature(test dataset.Test, answers []uint64) {
	p := t.Problem
	wider := dataset.NewBits(p.X.Rows(), len(t.Tests)+1)
	for f := range t.Tests {
		copy(wider.Column(f), p.X.Column(f))
	}
	copy(wider.Column(len(t.Tests)), answers)
	p.X, p.Columns = wider, append(p.Columns, slices.Index(t.sample.schema.Columns, test.Column))
	t.Tests = append(t.Tests, test)
}
