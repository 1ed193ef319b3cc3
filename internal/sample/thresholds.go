package sample

import (
	"math"
	"slices"

	"github.com/flowtree/flowtree/dataset"
)

// numericColumns counts the columns that need more than one threshold.
func (s *Sample) numericColumns() int {
	n := 0
	for _, column := range s.Table.Columns() {
		if kind := column.Kind(); kind != dataset.Number && kind != dataset.Date || slices.Contains(s.Hidden, column.Name()) {
			continue
		}
		seen := make([]float64, 0, 3)
		for row := 0; row < column.Len() && len(seen) < cap(seen); row += 1 + column.Len()/4096 {
			if x := column.Number(row); !math.IsNaN(x) && !slices.Contains(seen, x) {
				seen = append(seen, x)
			}
		}
		if len(seen) == cap(seen) {
			n++
		}
	}
	return n
}

// DefaultThresholds shares among the numeric columns as many features as a search
// gets through in seconds. Its work grows about as rows·features^depth. The count
// depends on neither the clock nor the method, so all of them solve one problem.
func (s *Sample) DefaultThresholds(depth int) int {
	const (
		work        = 1e13
		overhead    = 2000 // rows' worth of work that does not shrink with the table
		least, most = 4, 32
		wide        = 100 // columns, past which even the least has to give way
	)
	columns := float64(max(s.numericColumns(), 1))
	features := math.Pow(work/float64(len(s.Rows)+overhead), 1/float64(max(depth, 1)))
	return int(max(1, min(least, least*wide/columns), min(most, features/columns)))
}
