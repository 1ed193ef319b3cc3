package dataset

import (
	"cmp"
	"context"
	"slices"
)

// A Summary says how a column was read. It is ready for encoding/json.
type Summary struct {
	Name     string `json:"name"`
	Kind     Kind   `json:"kind"`
	Rows     int    `json:"rows"`
	Distinct int    `json:"distinct"` // values, not counting the missing ones
	// Min and Max are the range of a Number, Date or TimeOfDay, in the standard spelling.
	Min string `json:"min,omitempty"`
	Max string `json:"max,omitempty"`
	// Levels are the values of any other kind: in their order if it is Ordered, and
	// otherwise the most frequent first.
	Levels  []Count `json:"levels,omitempty"`
	Missing int     `json:"missing"` // rows
	// MissingAs lists how the missing values were spelled, the most frequent first.
	MissingAs []Count `json:"missing_as,omitempty"`
}

// A Count is a spelling and the number of rows that have it.
type Count struct {
	Value string `json:"value"`
	Rows  int    `json:"rows"`
}

// Summaries returns the kind of each column, its levels or range, and its missing values.
func (t *Table) Summaries() []Summary {
	var all []Summary
	for _, c := range t.Columns() {
		all = append(all, c.summary())
	}
	return all
}

func (c *Column) summary() Summary {
	s := Summary{Name: c.Name(), Kind: c.Kind(), Rows: c.Len()}
	if s.Rows == 0 {
		return s
	}
	for spelling, rows := range c.missingSpellings() {
		s.Missing += rows
		s.MissingAs = append(s.MissingAs, Count{spelling, rows})
	}
	slices.SortFunc(s.MissingAs, byRows)
	found, _ := c.levels(context.Background())
	s.Distinct = len(found)
	if c.kind.hasThresholds() && len(found) > 0 {
		s.Min, s.Max = c.kind.format(found[0].value), c.kind.format(found[len(found)-1].value)
		return s
	}
	for _, l := range found {
		s.Levels = append(s.Levels, Count{c.spelling(int(l.entry)), int(l.rows)})
	}
	if c.kind != Ordered {
		slices.SortFunc(s.Levels, byRows)
	}
	return s
}

func byRows(a, b Count) int { return cmp.Or(b.Rows-a.Rows, cmp.Compare(a.Value, b.Value)) }
