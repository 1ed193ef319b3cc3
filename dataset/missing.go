package dataset

import (
	"cmp"
	"math"
	"slices"
)

// blanked returns the column with the user's own marks of a missing value made
// missing. Among numbers a mark matches by value, so -999 also finds -999.0.
func (s style) blanked(c *Column) *Column {
	if s.missing == nil {
		return c
	}
	var numbers []float64
	for _, mark := range s.missing {
		if v, ok := parseNumber(mark, cmp.Or(s.decimal, '.')); ok {
			numbers = append(numbers, v)
		} else if v, ok := parseNumber(mark, '.'); ok {
			numbers = append(numbers, v)
		}
	}
	out := c
	for entry := range c.entries() {
		spelled := c.text != nil && c.text[entry] != "" && slices.Contains(s.missing, c.text[entry])
		if !spelled && (c.kind != Number || !slices.Contains(numbers, c.value[entry])) {
			continue
		}
		if out == c {
			clone := *c
			clone.text, clone.value = slices.Clone(c.text), slices.Clone(c.value)
			out = &clone
		}
		if out.text != nil {
			out.text[entry] = ""
		}
		if out.value != nil {
			out.value[entry] = math.NaN()
		}
	}
	return out
}
