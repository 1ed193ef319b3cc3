package dataset

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// A Table is a list of columns of equal length with distinct names. It never
// changes, so it is safe for concurrent use: methods that seem to change it
// return another table, which shares what it can.
type Table struct {
	columns  []*Column
	byName   map[string]int
	rows     int
	notes    notes
	unnamed  bool // the source had no names; these are column1, column2, ...
	trailing int  // empty columns that were dropped from the end of such a source
	style    style
}

// New returns a table of the given columns.
func New(columns ...*Column) (*Table, error) {
	return new(Table).withColumns(slices.Clone(columns))
}

// withColumns returns a table that has t's history and the given columns.
func (t *Table) withColumns(columns []*Column) (*Table, error) {
	if len(columns) == 0 {
		return nil, fmt.Errorf("%w: the table has no columns", ErrEmpty)
	}
	if err := checkSize(0, len(columns)); err != nil {
		return nil, err
	}
	out := *t
	out.columns, out.byName, out.notes = columns, make(map[string]int, len(columns)), slices.Clip(t.notes)
	for i, c := range columns {
		if c == nil || c.name == "" || !utf8.ValidString(c.name) {
			return nil, fmt.Errorf("%w: column %d is nil, or its name is empty or not UTF-8", ErrFormat, i+1)
		}
		if first, taken := out.byName[c.name]; taken {
			return nil, fmt.Errorf("%w: columns %d and %d are both named %s", ErrFormat, first+1, i+1, quote(c.name))
		}
		if c.rows != columns[0].rows {
			return nil, fmt.Errorf("%w: column %s has %s, but column %s has %d",
				ErrFormat, quote(c.name), counted(c.rows, "row"), quote(columns[0].name), columns[0].rows)
		}
		out.byName[c.name] = i
	}
	out.rows = columns[0].rows
	if err := checkSize(out.rows, 0); err != nil {
		return nil, err
	}
	return &out, nil
}

func checkSize(rows, columns int) error {
	if rows > MaxRows {
		return fmt.Errorf("%w: more than %d rows", ErrLimit, MaxRows)
	}
	if columns > MaxColumns {
		return fmt.Errorf("%w: more than %d columns", ErrLimit, MaxColumns)
	}
	return nil
}

// Rows returns the number of rows.
func (t *Table) Rows() int {
	if t == nil {
		return 0
	}
	return t.rows
}

// Columns returns the columns, in order.
func (t *Table) Columns() []*Column {
	if t == nil {
		return nil
	}
	return slices.Clone(t.columns)
}

// Names returns the names of the columns, in order.
func (t *Table) Names() []string {
	var names []string
	for _, c := range t.Columns() {
		names = append(names, c.name)
	}
	return names
}

// Notes returns what was guessed or left out in making the table.
func (t *Table) Notes() []Note {
	if t == nil {
		return nil
	}
	return slices.Clone(t.notes)
}

// Column finds a column by its name, failing that by its number counted from
// 1, and failing that by its name in any letter case if only one matches.
func (t *Table) Column(name string) (*Column, error) {
	i, err := t.find(name)
	if err != nil {
		return nil, err
	}
	return t.columns[i], nil
}

func (t *Table) check() error {
	if t == nil || len(t.columns) == 0 {
		return fmt.Errorf("%w: the table has no columns", ErrEmpty)
	}
	return nil
}

func (t *Table) find(name string) (int, error) {
	if err := t.check(); err != nil {
		return 0, err
	}
	if i, ok := t.byName[name]; ok {
		return i, nil
	}
	if n, err := strconv.Atoi(name); err == nil && n >= 1 && n <= len(t.columns) {
		return n - 1, nil
	}
	var alike []int
	key := foldName(name)
	for i, c := range t.columns {
		if foldName(c.name) == key {
			alike = append(alike, i)
		}
	}
	if len(alike) == 1 {
		return alike[0], nil
	}
	return 0, t.absent(name)
}

func (t *Table) absent(name string) error {
	if t.unnamed {
		return fmt.Errorf("%w: %s; the data has no header, and its columns are numbered 1 to %d", ErrColumn, quote(name), len(t.columns))
	}
	return fmt.Errorf("%w: %s; the table has %s: %s", ErrColumn, quote(name), counted(len(t.columns), "column"), quoteSome(t.Names(), 20))
}

// foldName is equal for names that differ only in letter case, spacing or
// the way their accents are composed.
func foldName(name string) string {
	return norm.NFC.String(strings.ToLower(strings.Join(strings.Fields(name), " ")))
}

// numberedName is the name of the column at index i when the source gives none.
func numberedName(i int) string { return "column" + strconv.Itoa(i+1) }

// Subset returns a table of the given rows, counted from 0, in that order.
func (t *Table) Subset(rows []int) (*Table, error) {
	if err := t.check(); err != nil {
		return nil, err
	}
	for _, row := range rows {
		if row < 0 || row >= t.rows {
			return nil, fmt.Errorf("%w: row index %d in a table of %s", ErrOption, row, counted(t.rows, "row"))
		}
	}
	columns := make([]*Column, len(t.columns))
	for i, c := range t.columns {
		columns[i] = c.subset(rows)
	}
	return t.withColumns(columns)
}

// With returns the table with one more column at its end.
func (t *Table) With(column *Column) (*Table, error) {
	if err := t.check(); err != nil {
		return nil, err
	}
	wider := *t
	wider.trailing = 0
	return wider.withColumns(append(t.Columns(), column))
}

// WithKind returns the table with a column read as another kind. Values that
// are not of that kind become missing, and a note says so. For an Ordered
// column use [Table.WithOrder].
func (t *Table) WithKind(column string, kind Kind) (*Table, error) {
	i, err := t.find(column)
	if err != nil {
		return nil, err
	}
	if t.columns[i].kind == kind {
		return t, nil
	}
	if err := checkKind(column, kind); err != nil {
		return nil, err
	}
	g := guesser{style: t.style}
	c, err := g.convert(t.columns[i].asCategory(), kind)
	if err != nil {
		return nil, err
	}
	return t.replace(i, c, g.notes)
}

func checkKind(column string, kind Kind) error {
	if kind == Ordered {
		return fmt.Errorf("%w: column %s needs its levels in order: use WithOrder", ErrOption, quote(column))
	}
	if !kind.valid() {
		return fmt.Errorf("%w: column %s: unknown kind %s", ErrOption, quote(column), quote(string(kind)))
	}
	return nil
}

const maxOrderedLevels = 1024

// WithOrder returns the table with a column read as Ordered. The levels come
// lowest first and have to include every value that occurs. There may be 1,024.
func (t *Table) WithOrder(column string, levels []string) (*Table, error) {
	i, err := t.find(column)
	if err != nil {
		return nil, err
	}
	if len(levels) > maxOrderedLevels {
		return nil, fmt.Errorf("%w: %d ordered levels for column %s, and %d are allowed", ErrLimit, len(levels), quote(column), maxOrderedLevels)
	}
	c := t.columns[i].asCategory()
	c.kind, c.value = Ordered, make([]float64, len(c.text))
	exact, loose := map[string]int{}, map[string]int{}
	for rank, l := range levels {
		l = clean(l)
		if _, repeated := exact[l]; repeated || l == "" {
			return nil, fmt.Errorf("%w: level %s of column %s is empty or listed twice", ErrOption, quote(l), quote(c.name))
		}
		exact[l], loose[looseKey(l)] = rank, rank
		c.order = append(c.order, l)
	}
	for entry, rows := range c.counts() {
		text := c.text[entry]
		rank, ok := exact[text]
		if !ok {
			rank, ok = loose[looseKey(text)]
		}
		switch {
		case ok:
			c.value[entry] = float64(rank)
		case text == "" || rows == 0:
			c.value[entry] = math.NaN()
		default:
			return nil, fmt.Errorf("%w: column %s holds %s, which is not among the ordered levels", ErrValue, quote(c.name), quote(text))
		}
	}
	return t.replace(i, c, nil)
}

// replace swaps a column, and the notes on it, for new ones.
func (t *Table) replace(i int, c *Column, added notes) (*Table, error) {
	columns := t.Columns()
	columns[i] = c
	out, err := t.withColumns(columns)
	if err != nil {
		return nil, err
	}
	kept := slices.DeleteFunc(t.Notes(), func(n Note) bool { return n.Column == c.name })
	out.notes = append(kept, added...)
	return out, nil
}
