package flowtree

import (
	"errors"
	"fmt"
	"slices"

	"github.com/flowtree/flowtree/dataset"
)

// A sample is the labelled rows of a table, with what each of them can earn. Its
// subsets keep the classes of the whole.
type sample struct {
	table   *dataset.Table
	schema  dataset.Schema
	rows    []int // where each row is in the caller's table, ascending in a whole sample
	target  string
	classes []string
	labels  []int
	hidden  []string // columns that the tree must not test
	partial bool     // it is a part that Tune chose, so the caller's row numbers do not apply

	weights  []float64   // by row, or nil
	balanced bool        // weights still have to be balanced
	savings  []float64   // [label*classes+predicted], or nil
	gains    [][]float64 // [class][row], or nil
}

func newSample(table *dataset.Table, o Options) (*sample, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	if table == nil || table.Rows() == 0 {
		return nil, invalidf("the table has no rows")
	}
	if o.RowWeights != nil && len(o.RowWeights) != table.Rows() {
		return nil, invalidf("%d row weights for %s", len(o.RowWeights), count(table.Rows(), "row"))
	}
	for _, name := range o.Categorical {
		var err error
		if table, err = table.WithKind(name, dataset.Category); err != nil {
			return nil, fmt.Errorf("categorical columns: %w", err)
		}
	}
	s := &sample{table: table, balanced: o.Balanced}
	for _, step := range []func(Options) error{s.label, s.readRewards, s.weigh, s.readCosts, s.hide} {
		if err := step(o); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// label finds the classes, and drops the rows that have none.
func (s *sample) label(o Options) error {
	s.rows = sequence(s.table.Rows())
	if o.Target == "" && len(o.Rewards) > 0 {
		s.classes, s.schema = sortedKeys(o.Rewards), s.table.Schema("")
		if s.classes[0] == "" || len(s.classes) > dataset.MaxClasses {
			return invalidf("rewards without a target need from 1 to %d classes, each with a name", dataset.MaxClasses)
		}
		return nil
	}
	table, labels, err := s.table.Labeled(o.Target)
	if errors.Is(err, dataset.ErrColumn) {
		return fmt.Errorf("the target: %w", err)
	} else if err != nil {
		return err
	}
	if table.Rows() < s.table.Rows() {
		if s.rows, err = labeledRows(s.table, table, labels.Target); err != nil {
			return err
		}
	}
	s.table, s.schema = table, table.Schema(labels.Target)
	s.target, s.classes, s.labels = labels.Target, labels.Classes, labels.Index
	s.hidden = []string{s.target}
	return nil
}

// labeledRows returns the rows of whole that were kept in labeled. A word among
// numbers counts as a label there, and turns the target into a category.
func labeledRows(whole, labeled *dataset.Table, target string) ([]int, error) {
	column, err := labeled.Column(target)
	if err == nil {
		column, err = columnAs(whole, target, column.Kind())
	}
	if err != nil {
		return nil, err
	}
	return rowsWithValue(column), nil
}

func columnAs(table *dataset.Table, name string, kind dataset.Kind) (*dataset.Column, error) {
	column, err := table.Column(name)
	if err != nil || column.Kind() == kind {
		return column, err
	}
	if table, err = table.WithKind(name, kind); err != nil {
		return nil, err
	}
	return table.Column(name)
}

func rowsWithValue(column *dataset.Column) []int {
	rows := make([]int, 0, column.Len())
	for row := range column.Len() {
		if !column.IsMissing(row) {
			rows = append(rows, row)
		}
	}
	return rows
}

// numbers returns a column that has to hold a number from least to maxAmount in
// each row, and keeps it out of the tree.
func (s *sample) numbers(name, role string, least float64) ([]float64, error) {
	column, err := s.table.Column(name)
	if err != nil {
		return nil, fmt.Errorf("the %s column: %w", role, err)
	}
	if column.Name() == s.target {
		return nil, invalidf("%q is both the target and a %s column: name another target", s.target, role)
	}
	values := make([]float64, len(s.rows))
	for row := range values {
		if values[row] = column.Number(row); values[row] >= least && values[row] <= maxAmount {
			continue
		}
		found := "no value"
		if !column.IsMissing(row) {
			found = fmt.Sprintf("%q", column.Text(row))
		}
		return nil, invalidf("the %s column %q has %s in row %d: it needs a number from %g to %g", role, column.Name(), found, s.rows[row]+1, least, maxAmount)
	}
	s.hidden = append(s.hidden, column.Name())
	return values, nil
}

func (s *sample) readRewards(o Options) error {
	if len(o.Rewards) == 0 {
		return nil
	}
	s.gains = make([][]float64, len(s.classes))
	err := eachClass(s.classes, o.Rewards, "rewards", func(class int, column string) (err error) {
		s.gains[class], err = s.numbers(column, "reward", -maxAmount)
		return err
	})
	if err != nil {
		return err
	}
	for class, gains := range s.gains {
		if gains == nil {
			return invalidf("class %q has no reward column: every class needs one", s.classes[class])
		}
	}
	if s.labels == nil {
		s.labels = make([]int, len(s.rows))
		for class, gains := range s.gains {
			for row, gain := range gains {
				if gain > s.gains[s.labels[row]][row] {
					s.labels[row] = class
				}
			}
		}
	}
	return nil
}

func (s *sample) weigh(o Options) (err error) {
	if o.Weight == "" && o.RowWeights == nil && len(o.ClassWeights) == 0 {
		return nil
	}
	byClass := slices.Repeat([]float64{1}, len(s.classes))
	err = eachClass(s.classes, o.ClassWeights, "class weights", func(class int, w float64) error {
		byClass[class] = w
		return nil
	})
	if err != nil {
		return err
	}
	if o.Weight == "" {
		s.weights = slices.Repeat([]float64{1}, len(s.rows))
	} else if s.weights, err = s.numbers(o.Weight, "weight", 0); err != nil {
		return err
	}
	for row, label := range s.labels {
		if s.weights[row] *= byClass[label]; o.RowWeights != nil {
			s.weights[row] *= o.RowWeights[s.rows[row]]
		}
	}
	if slices.Max(s.weights) == 0 {
		return invalidf("every row has weight 0")
	}
	return nil
}

// readCosts turns costs into savings against each label's costliest prediction,
// so that the costs 0 and 1 give the plain objective.
func (s *sample) readCosts(o Options) error {
	if len(o.Costs) == 0 {
		return nil
	}
	k := len(s.classes)
	costs, given := slices.Repeat([]float64{1}, k*k), map[int]bool{}
	for class := range k {
		costs[class*k+class] = 0
	}
	for _, c := range o.Costs {
		actual, err := findClass(s.classes, c.Actual)
		if err != nil {
			return fmt.Errorf("costs: %w", err)
		}
		predicted, err := findClass(s.classes, c.Predicted)
		if err != nil {
			return fmt.Errorf("costs: %w", err)
		}
		cell := actual*k + predicted
		if given[cell] {
			return invalidf("the cost of predicting %q for %q is given twice", c.Predicted, c.Actual)
		}
		costs[cell], given[cell] = c.Cost, true
	}
	for line := range slices.Chunk(costs, k) {
		most := slices.Max(line)
		for i := range line {
			line[i] = most - line[i]
		}
	}
	s.savings = costs
	return nil
}

func (s *sample) hide(o Options) error {
	for _, name := range o.Ignore {
		column, err := s.table.Column(name)
		if err != nil {
			return fmt.Errorf("ignored columns: %w", err)
		}
		if o.Target == "" && column.Name() == s.target {
			return invalidf("the last column %q is ignored, but it is also the target by default: name the target", s.target)
		}
		s.hidden = append(s.hidden, column.Name())
	}
	for _, f := range o.Fairness {
		column, err := s.table.Column(f.Protected)
		if err != nil {
			return fmt.Errorf("the protected column: %w", err)
		}
		if column.Name() == s.target {
			return invalidf("%q is both the target and the protected column: name another target", s.target)
		}
		if !f.AllowSplits {
			s.hidden = append(s.hidden, column.Name())
		}
	}
	return nil
}

// name returns the name of a column that may have been given by number.
func (s *sample) name(column string) string {
	if c, err := s.table.Column(column); err == nil {
		return c.Name()
	}
	return column
}

// subset returns the sample of some of s's rows.
func (s *sample) subset(rows []int) (*sample, error) {
	table, err := s.table.Subset(rows)
	if err != nil {
		return nil, err
	}
	part := *s
	part.table, part.rows, part.labels, part.weights = table, pick(s.rows, rows), pick(s.labels, rows), pick(s.weights, rows)
	part.gains = slices.Clone(s.gains)
	for class, gains := range s.gains {
		part.gains[class] = pick(gains, rows)
	}
	return &part, nil
}

// sequence returns 0, 1, … n−1.
func sequence(n int) []int {
	numbers := make([]int, n)
	for i := range numbers {
		numbers[i] = i
	}
	return numbers
}

func pick[T any](values []T, positions []int) []T {
	if values == nil && len(positions) > 0 {
		return nil
	}
	picked := make([]T, len(positions))
	for i, position := range positions {
		picked[i] = values[position]
	}
	return picked
}

// rowWeights returns the final weight of each row, or nil if all are 1.
// Balancing keeps the total, so that Lambda keeps its scale.
func (s *sample) rowWeights() []float64 {
	weights := s.weights
	if s.balanced {
		if weights = slices.Clone(weights); weights == nil {
			weights = slices.Repeat([]float64{1}, len(s.labels))
		}
		byClass := make([]float64, len(s.classes))
		for row, label := range s.labels {
			byClass[label] += weights[row]
		}
		total, present := 0.0, 0.0
		for _, w := range byClass {
			if w > 0 {
				total, present = total+w, present+1
			}
		}
		for row, label := range s.labels {
			if byClass[label] > 0 {
				weights[row] = weights[row] * total / (present * byClass[label])
			}
		}
	}
	if !slices.ContainsFunc(weights, func(w float64) bool { return w != 1 }) {
		return nil
	}
	return weights
}

// rewards returns tree.Problem.Rewards, which stays nil for plain accuracy
// because the search is fastest then.
func (s *sample) rewards(weights []float64) []float64 {
	if weights == nil && s.savings == nil && s.gains == nil {
		return nil
	}
	k := len(s.classes)
	rewards := make([]float64, len(s.labels)*k)
	for row, label := range s.labels {
		line := rewards[row*k : (row+1)*k]
		switch {
		case s.gains != nil:
			for class := range line {
				line[class] = s.gains[class][row]
			}
		case s.savings != nil:
			copy(line, s.savings[label*k:])
		default:
			line[label] = 1
		}
		if weights != nil {
			for class := range line {
				line[class] *= weights[row]
			}
		}
	}
	return rewards
}
