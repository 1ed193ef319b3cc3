package sample

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/flowtree/flowtree/dataset"
)

// shape describes a random table.
type shape struct {
	numbers, flags, categories int // columns; a category has 6 levels, and so 31 tests
	classes                    int
	gap                        bool // each column of numbers misses one value
}

func (s shape) sample(t *testing.T) *Sample {
	const rows = 10_000
	random := rand.New(rand.NewPCG(1, 2))
	var columns []*dataset.Column
	for c := range s.numbers + s.flags {
		values := make([]float64, rows)
		for i := range values {
			if values[i] = float64(random.IntN(100)); c >= s.numbers {
				values[i] = float64(random.IntN(2))
			}
		}
		if s.gap && c < s.numbers {
			values[random.IntN(rows)] = math.NaN()
		}
		columns = append(columns, dataset.NumberColumn(fmt.Sprint("x", c), values))
	}
	for c := range s.categories + 1 {
		levels := []string{"a", "b", "c", "d", "e", "g", "h", "i", "j", "k", "l", "m"}
		if c < s.categories {
			levels = levels[:6]
		} else {
			levels = levels[:cmp.Or(s.classes, 2)]
		}
		values := make([]string, rows)
		for i := range values {
			values[i] = levels[random.IntN(len(levels))]
		}
		columns = append(columns, dataset.CategoryColumn(fmt.Sprint("c", c), values))
	}
	table, err := dataset.New(columns...)
	if err != nil {
		t.Fatal(err)
	}
	sample, err := New(table, Spec{})
	if err != nil {
		t.Fatal(err)
	}
	return sample
}

// 10,000 rows of up to 3 classes afford 941 tests at depth 3, and 60 at depth 5.
func TestDefaultThresholdsCountEveryTest(t *testing.T) {
	for name, c := range map[string]struct {
		shape
		depth, asked, want int
	}{
		"few columns":            {shape{numbers: 3}, 3, 0, 3 * 32},
		"many columns":           {shape{numbers: 40}, 3, 0, 40 * 23},
		"missing values":         {shape{numbers: 40, gap: true}, 3, 0, 40 * (2*11 + 1)},
		"beside categories":      {shape{numbers: 30, categories: 20}, 3, 0, 30*10 + 20*31},
		"beside too many":        {shape{numbers: 20, categories: 40}, 3, 0, 20*15 + 40*31},
		"beside 0/1 columns":     {shape{numbers: 4, flags: 100}, 3, 0, 4*32 + 100},
		"few beside many 0/1":    {shape{numbers: 2, flags: 1000}, 3, 0, 2*32 + 1000},
		"many classes":           {shape{numbers: 30, classes: 12}, 3, 0, 30 * 19},
		"deep":                   {shape{numbers: 30}, 5, 0, 30 * 4},
		"deep and wide":          {shape{numbers: 120, gap: true}, 5, 0, 120 * (2*1 + 1)},
		"a count is taken as is": {shape{numbers: 40, gap: true}, 5, 32, 40 * (2*32 + 1)},
	} {
		s := c.sample(t)
		encoding, err := s.Encode(t.Context(), dataset.EncodeOptions{Ignore: s.Hidden, Thresholds: c.asked}, c.depth)
		if err != nil {
			t.Fatal(err)
		}
		if len(encoding.Tests) != c.want {
			t.Errorf("%s: %d tests, want %d", name, len(encoding.Tests), c.want)
		}
	}
}
