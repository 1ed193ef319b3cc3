package dataset

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// toUTF8 reads text that is not UTF-8 as Windows-1252. Doing so value by value
// also serves a file whose first accent comes late.
func (c *csvReader) toUTF8(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	s, _ = charmap.Windows1252.NewDecoder().String(s) // every byte has a meaning
	c.legacy = cmp.Or(c.legacy, s)
	return s
}

// table names the columns and gives them their kinds.
func (c *csvReader) table() (*Table, error) {
	if c.rows == 0 {
		return nil, fmt.Errorf("%w: the file has a header and no rows", ErrEmpty)
	}
	g := guesser{ctx: c.ctx, delimiter: c.scanner.delimiter, forced: style{decimal: byte(c.options.Decimal), order: c.options.DateOrder}}
	if like := c.options.Like; like != nil {
		g.style = style{order: like.DateOrder, missing: like.Missing}
		if like.Decimal != "" {
			g.style.decimal = like.Decimal[0]
		}
	}
	if c.options.Missing != nil {
		g.style.missing = append([]string{""}, c.options.Missing...)
	}
	columns, err := c.textColumns(g.style)
	if err != nil {
		return nil, err
	}
	t, err := (&Table{unnamed: c.header == nil, trailing: len(c.columns) - len(columns)}).withColumns(columns)
	if err == nil && c.options.Like != nil {
		t, err = c.options.Like.name(t)
	}
	if err != nil {
		return nil, err
	}
	kinds, err := c.statedKinds(t)
	if err != nil {
		return nil, err
	}
	g.notes = c.notes
	if err := g.assign(t.columns, kinds); err != nil {
		return nil, err
	}
	for j, column := range t.columns {
		t.columns[j] = g.style.blanked(column)
	}
	t.notes, t.style = g.notes.condensed(), g.style
	return t, c.ctx.Err()
}

// textColumns returns the columns as categories, without those that have
// neither a name nor a value.
func (c *csvReader) textColumns(s style) ([]*Column, error) {
	tidy := func(cell string) string { return s.tidy(unformula(c.toUTF8(cell))) }
	var columns []*Column
	used := len(c.columns)
	for used > 1 && len(c.columns[used-1].blob) == 0 {
		used--
	}
	taken := map[string]bool{}
	for j := range c.header {
		c.header[j] = trim(c.toUTF8(c.header[j]))
		taken[c.header[j]] = false
	}
	for j := range c.columns {
		if err := c.ctx.Err(); err != nil {
			return nil, err
		}
		name := ""
		if c.header != nil {
			name = c.header[j]
		}
		if name == "" && len(c.columns[j].blob) == 0 && (c.header != nil || j >= used) {
			continue
		}
		column := c.columns[j].finish(cmp.Or(name, numberedName(j)), tidy)
		column.unnamed = c.header != nil && name == ""
		if base := column.name; taken[base] {
			for n, clash := j+1, true; clash; n++ {
				column.name = base + "_" + strconv.Itoa(n)
				_, clash = taken[column.name]
			}
			c.notes.warn(column.name, "renamed, because an earlier column is named %s too", quote(base))
		}
		taken[column.name] = true
		columns = append(columns, column)
	}
	if c.legacy != "" {
		c.notes.warn("", "the text is not UTF-8 and is read as Windows-1252, which gives %s; set the encoding if that is wrong", quote(c.legacy))
	}
	return columns, nil
}

// unformula unwraps ="007", which is how exports keep Excel from taking a code
// for a number.
func unformula(cell string) string {
	if len(cell) >= 3 && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`) {
		return cell[2 : len(cell)-1]
	}
	return cell
}

// statedKinds returns the kind that the options give each column, if any.
func (c *csvReader) statedKinds(t *Table) ([]Kind, error) {
	kinds := make([]Kind, len(t.columns))
	if like := c.options.Like; like != nil {
		for j := range kinds {
			kinds[j] = Category // so that no column which the model lacks is found ambiguous
		}
		for i, name := range like.Columns {
			j, ok := t.byName[name]
			switch kind := like.Kinds[i]; {
			case !ok || kind == Category || kind == Ordered:
			case name == like.Target || kind == Boolean || isBoolean(t.columns[j].text):
				kinds[j] = "" // guessed, so that an unseen word is not lost
			default:
				kinds[j] = kind
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.options.Kinds)) {
		j, err := t.find(name)
		if err == nil {
			err = checkKind(name, c.options.Kinds[name])
		}
		if err != nil {
			return nil, err
		}
		kinds[j] = c.options.Kinds[name]
	}
	return kinds, nil
}
