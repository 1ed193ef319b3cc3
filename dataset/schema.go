package dataset

import (
	"fmt"
	"slices"
)

// A Schema describes the table that a model was trained on, without its rows,
// so that new data can be read the same way. It is ready for encoding/json.
type Schema struct {
	Columns []string `json:"columns"`
	Kinds   []Kind   `json:"kinds"`
	// Target names the label's column, if it is among Columns.
	Target string `json:"target,omitempty"`
	// Unnamed says that the source had no header, so the names are made up.
	Unnamed bool `json:"unnamed,omitempty"`
	// Decimal and DateOrder settle values that new data leaves ambiguous.
	Decimal   string    `json:"decimal,omitempty"`
	DateOrder DateOrder `json:"date_order,omitempty"`
	// Missing is [CSVOptions.Missing].
	Missing []string `json:"missing,omitempty"`
}

// Schema describes the table. The target is a column as for [Table.Column];
// if there is no such column, the schema has no target.
func (t *Table) Schema(target string) Schema {
	if t == nil {
		return Schema{}
	}
	s := Schema{Columns: t.Names(), Unnamed: t.unnamed, DateOrder: t.style.order, Missing: slices.Clone(t.style.missing)}
	for _, c := range t.columns {
		s.Kinds = append(s.Kinds, c.kind)
	}
	if c, err := t.Column(target); err == nil {
		s.Target = c.name
	}
	if t.style.decimal != 0 {
		s.Decimal = string(rune(t.style.decimal))
	}
	return s
}

// Validate checks a schema that came from outside, such as from a file.
func (s Schema) Validate() error {
	if len(s.Columns) == 0 || len(s.Kinds) != len(s.Columns) {
		return fmt.Errorf("%w: the schema has %s and %s", ErrFormat, counted(len(s.Columns), "column"), counted(len(s.Kinds), "kind"))
	}
	if err := checkSize(0, len(s.Columns)); err != nil {
		return err
	}
	seen := make(map[string]bool, len(s.Columns))
	for i, name := range s.Columns {
		if name == "" || seen[name] || !s.Kinds[i].valid() {
			return fmt.Errorf("%w: column %d of the schema has no name, a repeated name or an unknown kind", ErrFormat, i+1)
		}
		seen[name] = true
	}
	switch {
	case s.Target != "" && !seen[s.Target]:
		return fmt.Errorf("%w: the schema's target %s is not among its columns", ErrFormat, quote(s.Target))
	case s.Decimal != "" && s.Decimal != "." && s.Decimal != ",":
		return fmt.Errorf("%w: the schema's decimal mark is %s", ErrFormat, quote(s.Decimal))
	case s.DateOrder != "" && s.DateOrder != DayFirst && s.DateOrder != MonthFirst:
		return fmt.Errorf("%w: the schema's date order is %s", ErrFormat, quote(string(s.DateOrder)))
	}
	return nil
}

// Align returns the table with its columns under the schema's names.
//
// If both have names of their own, only differences of letter case and spacing
// are mended. Otherwise columns match by position, and the table has to have
// all the schema's columns, or all but the target.
func (s Schema) Align(t *Table) (*Table, error) {
	if err := t.check(); err != nil {
		return nil, err
	}
	names, err := s.align(t.Names(), t.unnamed)
	if err != nil {
		return nil, err
	}
	columns := make([]*Column, len(names))
	for i, c := range t.columns {
		columns[i] = c.renamed(names[i])
	}
	out, err := t.withColumns(columns)
	if err != nil {
		return nil, err
	}
	out.unnamed = false // a second Align must not go by position again
	return out, nil
}

func (s Schema) align(names []string, unnamed bool) ([]string, error) {
	known := make(map[string]bool, len(s.Columns))
	for _, name := range s.Columns {
		known[name] = true
	}
	if unnamed || s.Unnamed && !slices.ContainsFunc(names, func(name string) bool { return known[name] }) {
		return s.byPosition(len(names))
	}
	present := make(map[string]bool, len(names))
	for _, name := range names {
		present[name] = true
	}
	wanted := map[string][]string{}
	for _, name := range s.Columns {
		if !present[name] {
			wanted[foldName(name)] = append(wanted[foldName(name)], name)
		}
	}
	names = slices.Clone(names)
	for i, name := range names {
		if key := foldName(name); !known[name] && len(wanted[key]) == 1 {
			names[i], wanted[key] = wanted[key][0], nil
		}
	}
	return names, nil
}

func (s Schema) byPosition(width int) ([]string, error) {
	features := slices.DeleteFunc(slices.Clone(s.Columns), func(name string) bool { return name == s.Target })
	switch width {
	case len(s.Columns):
		return s.Columns, nil
	case len(features):
		return features, nil
	}
	want := fmt.Sprint(len(features))
	if len(features) < len(s.Columns) {
		want += fmt.Sprintf(", or %d with the label", len(s.Columns))
	}
	return nil, fmt.Errorf("%w: without names, columns match by position, but the data has %s and the model needs %s",
		ErrColumn, counted(width, "column"), want)
}
