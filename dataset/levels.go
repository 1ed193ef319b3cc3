package dataset

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"
)

// A level is a distinct value that occurs in a column.
type level struct {
	value float64 // unused for a Category
	entry int32   // the entry that spells it
	rows  int32
}

// levels returns the column's levels in rising order, which does not depend
// on the order of the rows, and each entry's level: -1 if missing or unused.
// If the context ends, they are of no use.
func (c *Column) levels(ctx context.Context) (found []level, of []int32) {
	found, of = make([]level, 0, min(c.entries(), c.rows)), make([]int32, c.entries())
	for entry, rows := range c.counts() {
		of[entry] = -1
		if rows > 0 && !c.missing(entry) {
			l := level{entry: int32(entry), rows: int32(rows)}
			if c.kind != Category {
				l.value = c.value[entry]
			}
			found = append(found, l)
		}
	}
	if c.kind == Category {
		sortByText(ctx, found, c.text)
	} else {
		found = sortByValue(ctx, found)
	}
	merged := found[:0]
	for _, l := range found {
		last := len(merged) - 1
		if last < 0 || merged[last].value != l.value || c.kind == Category && c.text[merged[last].entry] != c.text[l.entry] {
			merged = append(merged, l)
		} else {
			merged[last].rows += l.rows
			if c.text != nil && shorter(c.text[l.entry], c.text[merged[last].entry]) {
				merged[last].entry = l.entry
			}
		}
		of[l.entry] = int32(len(merged) - 1)
	}
	return merged, of
}

func shorter(a, b string) bool { return len(a) < len(b) || len(a) == len(b) && a < b }

func sortByText(ctx context.Context, levels []level, text []string) {
	steps, ended := 0, false
	slices.SortFunc(levels, func(a, b level) int {
		if steps++; steps&0xffff == 0 {
			ended = ctx.Err() != nil
		}
		if ended { // with all levels equal the sort ends in one more pass
			return 0
		}
		return strings.Compare(text[a.entry], text[b.entry])
	})
}

// sortByValue returns the levels in order, in the same slice or a new one.
// Many are sorted by radix, on a key whose bits order as the floats do.
func sortByValue(ctx context.Context, levels []level) []level {
	const few, digitBits = 1024, 11
	if len(levels) < few {
		slices.SortFunc(levels, func(a, b level) int { return cmp.Compare(a.value, b.value) })
		return levels
	}
	digit := func(l level, shift int) uint64 {
		key := math.Float64bits(l.value)
		key ^= uint64(int64(key)>>63) | 1<<63
		return key >> shift & (1<<digitBits - 1)
	}
	spare := make([]level, len(levels))
	for shift := 0; shift < 64 && ctx.Err() == nil; shift += digitBits {
		var next [1 << digitBits]int32
		for _, l := range levels {
			next[digit(l, shift)]++
		}
		if int(next[digit(levels[0], shift)]) == len(levels) {
			continue
		}
		var start int32
		for d, count := range next {
			next[d], start = start, start+count
		}
		for _, l := range levels {
			d := digit(l, shift)
			spare[next[d]] = l
			next[d]++
		}
		levels, spare = spare, levels
	}
	return levels
}
