package flowtree

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/tree"
)

// A Task is a table and its options, turned into the problem that the methods
// solve. It serves programs that add to the problem or solve it their own way.
// Those may change the Problem's objective and rules, but not its rows, features
// or classes, nor the other fields here.
type Task struct {
	Problem *tree.Problem
	Tests   []dataset.Test // what each feature of the problem asks
	Classes []string       // the name of each class
	Rows    []int          // where each row is in the table, whose rows without a label are left out

	sample  *sample
	options Options
	weights []float64
	rules   []string // the constraints, in words
	notes   []dataset.Note
	room    int64 // bytes that are left of the memory limit

	numeric       []dataset.Numeric // columns left to the search over all thresholds
	allThresholds bool
	interrupted   bool // the context ended first, so tests and constraints are lacking
	lazyFault     *atomic.Pointer[error]
}

// Prepare does the first half of [Fit]. With [AllThresholds] it makes a feature of
// every threshold. If the context ends first, it returns the context's error.
func Prepare(ctx context.Context, table *dataset.Table, options Options) (*Task, error) {
	if ctx == nil {
		return nil, errNilContext
	}
	s, err := newSample(table, options)
	if err != nil {
		return nil, err
	}
	t := s.newTask(options)
	if err := t.build(ctx, true); err != nil {
		return nil, err
	}
	return t, nil
}

func (s *sample) newTask(o Options) *Task {
	t := &Task{
		Classes: s.classes, Rows: s.rows, sample: s, options: o, weights: s.rowWeights(), rules: s.describeRules(o),
		notes: s.table.Notes(), room: cmp.Or(o.Memory, tree.DefaultMemory), lazyFault: new(atomic.Pointer[error]),
	}
	t.Problem = &tree.Problem{
		Labels: s.labels, Classes: len(s.classes), Depth: o.depth(), Lambda: o.Lambda,
		MaxSplits: o.MaxSplits, MinLeaf: o.MinLeaf, MaxColumns: o.MaxColumns,
	}
	return t
}

// build fills in the problem. What needs no features comes first, so that a wrong
// name is reported at once.
func (t *Task) build(ctx context.Context, expand bool) error {
	s := t.sample
	perRow := int64(4) // words for the row's number, label, weight and prediction
	if t.weights != nil || s.savings != nil || s.gains != nil {
		perRow += int64(len(s.classes))
	}
	if err := t.take(8*perRow*int64(len(s.rows)), "the labels and rewards"); err != nil {
		return err
	}
	t.Problem.Rewards = s.rewards(t.weights)
	if err := t.addColumnRules(); err != nil {
		return err
	}
	if err := t.addRates(ctx); err != nil {
		return err
	}
	if err := t.encode(ctx, expand); err != nil {
		return err
	}
	if err := t.addSplitRules(ctx); err != nil {
		return err
	}
	t.bindLazy()
	return t.Problem.Validate()
}

// take charges bytes to the memory limit.
func (t *Task) take(bytes int64, what string) error {
	if t.room -= bytes; t.room <= 0 {
		return fmt.Errorf("%w: %s do not fit in the memory limit: raise it", dataset.ErrLimit, what)
	}
	return nil
}

func (t *Task) encode(ctx context.Context, expand bool) error {
	s, o := t.sample, t.options
	all := o.Thresholds == AllThresholds
	options := dataset.EncodeOptions{
		Ignore: s.hidden, Keep: slices.Concat(o.Keep, o.Categorical), Labels: s.labels,
		Thresholds: o.Thresholds, Unexpanded: all && !expand,
		SubsetLevels: o.SubsetLevels, MaxLevels: o.MaxLevels, Memory: max(1, t.room/2),
	}
	if o.Thresholds == 0 {
		options.Thresholds = defaultThresholds(s.numericColumns(), len(s.rows), o.depth())
	}
	if root := o.Root.column(); root != "" {
		options.Keep = append(options.Keep, root)
	}
	encoding, err := dataset.Encode(ctx, s.table, options)
	if all && expand && errors.Is(err, dataset.ErrLimit) {
		return fmt.Errorf("this method or these constraints need a feature for each threshold, and all thresholds are too many; "+
			"set Options.Thresholds (-thresholds) to a number: %w", err)
	} else if err != nil {
		return err
	}
	t.Tests, t.Problem.X, t.Problem.Columns = encoding.Tests, encoding.Bits, encoding.Sources
	t.allThresholds, t.notes = all || encoding.Complete, append(t.notes, encoding.Notes...)
	if options.Unexpanded {
		t.numeric = encoding.Numeric
	}
	if len(t.Tests)+len(t.numeric) == 0 && o.depth() > 0 {
		t.notes = append(t.notes, warningf("", "no column can split the rows, so the tree is a single leaf"))
	}
	return t.take(int64(len(t.Tests))*int64(len(s.rows)/8), "the features")
}

// numericColumns counts the columns that need more than one threshold.
func (s *sample) numericColumns() int {
	n := 0
	for _, column := range s.table.Columns() {
		if kind := column.Kind(); kind != dataset.Number && kind != dataset.Date || slices.Contains(s.hidden, column.Name()) {
			continue
		}
		seen := make([]float64, 0, 3)
		for row := 0; row < column.Len() && len(seen) < cap(seen); row += 1 + column.Len()/4096 {
			if x := column.Number(row); !math.IsNaN(x) && !slices.Contains(seen, x) {
				seen = append(seen, x)
			}
		}
		if len(seen) == cap(seen) {
			n++
		}
	}
	return n
}

// defaultThresholds shares among the numeric columns as many features as a search
// gets through in seconds. Its work grows about as rows·features^depth. The count
// depends on neither the clock nor the method, so all of them solve one problem.
func defaultThresholds(columns, rows, depth int) int {
	const (
		work        = 1e13
		least, most = 4, 32
	)
	features := math.Pow(work/float64(rows+2000), 1/float64(max(depth, 1)))
	return int(max(least, min(most, features/float64(max(columns, 1)))))
}
