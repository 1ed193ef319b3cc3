package sample

import (
	"fmt"

	"github.com/flowtree/flowtree/dataset"
)

const (
	maxGroups = 64   // the constraints grow with the square of the groups
	maxStrata = 1000 // more suggests a continuous column
)

// A Population is the rows that a rate is taken over.
type Population struct {
	Name               string
	Positive, Negative bool
}

// Groups says which sets of rows a fairness rule compares.
type Groups struct {
	Protected, Strata string
	Over              []Population
}

// A Comparison is two or more sets of rows whose rates must lie close together.
type Comparison struct {
	Over   string // which rows, for messages
	Names  []string
	Groups [][]int
}

// Compare is the one definition of fairness, for fitting and for measuring. Labels
// may be nil for all rows. The notes tell of rows that no comparison covers.
func (g Groups) Compare(table *dataset.Table, labels []int, positive int) ([]Comparison, []dataset.Note, error) {
	groups, err := levelsOf(table, g.Protected, "protected", maxGroups)
	if err != nil {
		return nil, nil, err
	}
	if len(groups.names) < 2 {
		return nil, nil, invalidf("the protected column %q has the groups %q: at least two are needed", groups.column, groups.names)
	}
	strata := levels{names: []string{""}, index: make([]int, table.Rows())}
	if g.Strata != "" {
		if strata, err = levelsOf(table, g.Strata, "strata", maxStrata); err != nil {
			return nil, nil, err
		}
	}
	notes := append(groups.notes(), strata.notes()...)
	var all []Comparison
	for _, over := range g.Over {
		cells := make([][]int, len(strata.names)*len(groups.names))
		sizes := make([]int, len(groups.names))
		for row, group := range groups.index {
			counts := over.Negative
			if labels != nil && labels[row] == positive {
				counts = over.Positive
			}
			if stratum := strata.index[row]; counts && group >= 0 && stratum >= 0 {
				cell := stratum*len(sizes) + group
				cells[cell] = append(cells[cell], row)
				sizes[group]++
			}
		}
		for group, size := range sizes {
			if size == 0 {
				return nil, nil, invalidf("group %q of %q has no %s to take a rate over", groups.names[group], groups.column, over.Name)
			}
		}
		found, partial := compareCells(cells, groups, strata, over.Name)
		if len(found) == 0 {
			return nil, nil, invalidf("no value of %q has %s of two groups of %q to take a rate over", strata.column, over.Name, groups.column)
		}
		if partial > 0 {
			notes = append(notes, Warningf(strata.column, "%d of its %d values lack %s of some group of %q; only the groups that have rows there are compared", partial, len(strata.names), over.Name, groups.column))
		}
		all = append(all, found...)
	}
	return all, notes, nil
}

// compareCells returns a comparison for each stratum that has two groups, and
// the number of strata that lack a group.
func compareCells(cells [][]int, groups, strata levels, over string) (found []Comparison, partial int) {
	for s, stratum := range strata.names {
		c := Comparison{Over: over}
		if strata.column != "" {
			c.Over += fmt.Sprintf(" with %s = %s", strata.column, stratum)
		}
		for g, name := range groups.names {
			if rows := cells[s*len(groups.names)+g]; len(rows) > 0 {
				c.Names, c.Groups = append(c.Names, name), append(c.Groups, rows)
			}
		}
		if len(c.Groups) < len(groups.names) {
			partial++
		}
		if len(c.Groups) >= 2 {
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
	return []dataset.Note{Warningf(l.column, "the fairness rates leave out the rows with no value here: %d of %d", missing, len(l.index))}
}

// Warningf returns a warning about a column, or about the table if that is empty.
func Warningf(column, format string, args ...any) dataset.Note {
	return dataset.Note{Column: column, Message: fmt.Sprintf(format, args...), Warning: true}
}
