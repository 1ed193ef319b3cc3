package flowtree

import (
	"context"
	"fmt"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/internal/rate"
)

// Criterion says over which rows of a group a fairness rate is taken.
type Criterion string

const (
	Parity      Criterion = "parity"      // demographic parity: all rows; the default
	Opportunity Criterion = "opportunity" // equal opportunity: the truly positive rows
	Equality    Criterion = "equality"    // predictive equality: the truly negative rows
	Odds        Criterion = "odds"        // equalised odds: each of the last two
)

// Fairness limits the difference between any two groups in the rate of
// predicting the positive class. Rates count rows, whatever their weights. A row
// with no value in Protected or Strata is part of no rate.
type Fairness struct {
	Protected string // the column whose values are the groups
	Criterion Criterion
	Limit     float64 // from 0, for equal rates, to 1
	// Positive may be left empty as [Options] says, and also for Parity and Odds
	// with any two classes, where the choice makes no difference.
	Positive string
	// Strata, if not empty, is a column within each of whose values the limit has
	// to hold, among the groups that have rows there.
	Strata string
	// AllowSplits lets the tree test the protected column.
	AllowSplits bool
}

const (
	maxGroups = 64   // the constraints grow with the square of the groups
	maxStrata = 1000 // more suggests a continuous column
)

func (f Fairness) criterion() Criterion {
	if f.Criterion == "" {
		return Parity
	}
	return f.Criterion
}

// A population is the rows that a rate is taken over.
type population struct {
	name               string
	positive, negative bool
}

var populations = map[Criterion][]population{
	Parity:      {{"rows", true, true}},
	Opportunity: {{"truly positive rows", true, false}},
	Equality:    {{"truly negative rows", false, true}},
	Odds:        {{"truly positive rows", true, false}, {"truly negative rows", false, true}},
}

func (f Fairness) validate() error {
	switch {
	case f.Protected == "":
		return invalidf("a fairness limit needs a protected column")
	case populations[f.criterion()] == nil:
		return invalidf("the fairness criterion is %q: it must be parity, opportunity, equality or odds", f.Criterion)
	case !isShare(f.Limit):
		return invalidf("the fairness limit is %v: it must be from 0 to 1", f.Limit)
	}
	return nil
}

func (f Fairness) positive(classes []string) (int, error) {
	symmetric := f.criterion() == Parity || f.criterion() == Odds
	class, err := findClass(classes, f.Positive)
	if err != nil && f.Positive == "" && symmetric && len(classes) == 2 {
		return 1, nil
	}
	return class, err
}

// A comparison is two or more sets of rows whose rates must lie close together.
type comparison struct {
	over   string // which rows, for messages
	names  []string
	groups [][]int
}

// comparisons is the one definition of f, for fitting and for measuring. Labels
// may be nil for Parity. The notes tell of rows that no comparison covers.
func (f Fairness) comparisons(table *dataset.Table, labels []int, positive int) ([]comparison, []dataset.Note, error) {
	groups, err := levelsOf(table, f.Protected, "protected", maxGroups)
	if err != nil {
		return nil, nil, err
	}
	if len(groups.names) < 2 {
		return nil, nil, invalidf("the protected column %q has the groups %q: at least two are needed", groups.column, groups.names)
	}
	strata := levels{names: []string{""}, index: make([]int, table.Rows())}
	if f.Strata != "" {
		if strata, err = levelsOf(table, f.Strata, "strata", maxStrata); err != nil {
			return nil, nil, err
		}
	}
	notes := append(groups.notes(), strata.notes()...)
	var all []comparison
	for _, over := range populations[f.criterion()] {
		cells := make([][]int, len(strata.names)*len(groups.names))
		sizes := make([]int, len(groups.names))
		for row, group := range groups.index {
			counts := over.negative
			if labels != nil && labels[row] == positive {
				counts = over.positive
			}
			if stratum := strata.index[row]; counts && group >= 0 && stratum >= 0 {
				cell := stratum*len(sizes) + group
				cells[cell] = append(cells[cell], row)
				sizes[group]++
			}
		}
		for group, size := range sizes {
			if size == 0 {
				return nil, nil, invalidf("group %q of %q has no %s to take a rate over", groups.names[group], groups.column, over.name)
			}
		}
		found, partial := compareCells(cells, groups, strata, over.name)
		if len(found) == 0 {
			return nil, nil, invalidf("no value of %q has %s of two groups of %q to take a rate over", strata.column, over.name, groups.column)
		}
		if partial > 0 {
			notes = append(notes, warningf(strata.column, "%d of its %d values lack %s of some group of %q; only the groups that have rows there are compared", partial, len(strata.names), over.name, groups.column))
		}
		all = append(all, found...)
	}
	return all, notes, nil
}

// compareCells returns a comparison for each stratum that has two groups, and
// the number of strata that lack a group.
func compareCells(cells [][]int, groups, strata levels, over string) (found []comparison, partial int) {
	for s, stratum := range strata.names {
		c := comparison{over: over}
		if strata.column != "" {
			c.over += fmt.Sprintf(" with %s = %s", strata.column, stratum)
		}
		for g, name := range groups.names {
			if rows := cells[s*len(groups.names)+g]; len(rows) > 0 {
				c.names, c.groups = append(c.names, name), append(c.groups, rows)
			}
		}
		if len(c.groups) < len(groups.names) {
			partial++
		}
		if len(c.groups) >= 2 {
			found = append(found, c)
		}
	}
	return found, partial
}

// levels is a column seen as groups of rows.
type levels struct {
	column string
	names  []string
	index  []int // of each row's group, or -1
}

func levelsOf(table *dataset.Table, name, role string, most int) (levels, error) {
	column, err := table.Column(name)
	if err != nil {
		return levels{}, fmt.Errorf("the %s column: %w", role, err)
	}
	l := levels{column: column.Name()}
	if l.names, l.index = column.Levels(); len(l.names) > most {
		return levels{}, invalidf("the %s column %q has %d values, and at most %d are allowed: merge them into fewer", role, l.column, len(l.names), most)
	}
	return l, nil
}

func (l levels) notes() []dataset.Note {
	missing := 0
	for _, group := range l.index {
		if group < 0 {
			missing++
		}
	}
	if missing == 0 {
		return nil
	}
	return []dataset.Note{warningf(l.column, "the fairness rates leave out the %s with no value here", count(missing, "row"))}
}

// addFairness adds a row for each pair of groups in each comparison.
func (t *Task) addFairness(ctx context.Context, f Fairness) error {
	positive, err := f.positive(t.Classes)
	if err != nil {
		return fmt.Errorf("fairness: %w", err)
	}
	comparisons, notes, err := f.comparisons(t.sample.table, t.Problem.Labels, positive)
	if err != nil {
		return err
	}
	t.notes = append(t.notes, notes...)
	if f.Limit == 1 {
		return nil
	}
	for _, c := range comparisons {
		for a := range c.groups {
			for b := range a {
				row := rate.Difference(c.groups[b], c.groups[a], positive, f.Limit)
				row.Name = fmt.Sprintf("%s of %s and %s over the %s", f.criterion(), c.names[b], c.names[a], c.over)
				if err := t.addRow(ctx, row); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// Disparity returns what f.Limit bounds, as measured on a table: the greatest
// difference between two groups in the rate of predicting the positive class.
// It ignores f.Limit. The table needs the protected column and, except for
// [Parity], the target; rows without a label then do not count.
func (m *Model) Disparity(table *dataset.Table, f Fairness) (float64, error) {
	f.Limit = 0
	if err := f.validate(); err != nil {
		return 0, err
	}
	table, err := m.align(table)
	if err != nil {
		return 0, err
	}
	positive, err := f.positive(m.classes)
	if err != nil {
		return 0, err
	}
	var labels []int
	if f.criterion() != Parity {
		if table, labels, _, err = m.labeled(table); err != nil {
			return 0, err
		}
	}
	predicted, err := m.classify(table)
	if err != nil {
		return 0, err
	}
	comparisons, _, err := f.comparisons(table, labels, positive)
	greatest := 0.0
	for _, c := range comparisons {
		greatest = max(greatest, rate.Spread(c.groups, predicted, positive))
	}
	return greatest, err
}
