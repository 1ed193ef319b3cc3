package rate

import (
	"fmt"
	"testing"

	"github.com/flowtree/flowtree/tree"
)

func holds(c tree.Constraint, predicted []int) bool {
	value := 0.0
	for _, term := range c.Predictions {
		if predicted[term.Row] == term.Class {
			value += term.Coef
		}
	}
	return c.Lower <= value && value <= c.Upper
}

// The limits are fractions that no float64 holds, and each row has to agree with
// the comparison in whole numbers.
func TestRowsAreExact(t *testing.T) {
	for _, size := range [][2]int{{1, 1}, {3, 7}, {6, 9}, {25, 100}} {
		m, n := size[0], size[1]
		labels, groups := make([]int, m+n), make([][]int, 2)
		for row := range labels {
			if row < m {
				labels[row] = 1
			}
			groups[1-labels[row]] = append(groups[1-labels[row]], row)
		}
		for _, fraction := range [][2]int{{0, 1}, {1, 1}, {1, 3}, {2, 3}, {1, 10}, {7, 100}, {28, 100}, {29, 100}, {57, 100}, {1, 21}, {999, 1000}} {
			p, q := fraction[0], fraction[1]
			limit := float64(p) / float64(q)
			recall, precision, difference := Recall(labels, 1, limit), Precision(labels, 1, limit), Difference(groups[0], groups[1], 1, limit)
			for a := range m + 1 {
				predicted := make([]int, m+n)
				for row := range a {
					predicted[row] = 1
				}
				for b := range n + 1 {
					if b > 0 {
						predicted[m+b-1] = 1
					}
					close := max(a*n-b*m, b*m-a*n)*q <= p*m*n
					got := [...]bool{holds(recall, predicted), holds(precision, predicted), holds(difference, predicted), Spread(groups, predicted, 1) <= limit, holds(Cap(m+n, 1, p), predicted)}
					if want := [...]bool{a*q >= p*m, a*q >= p*(a+b), close, close, a+b <= p}; got != want {
						t.Fatalf("%d of %d and %d of %d at %d/%d: got %v, want %v", a, m, b, n, p, q, got, want)
					}
				}
			}
		}
	}
}

func ExampleDifference() {
	row := Difference([]int{0, 1}, []int{2, 3, 4}, 1, 0.5)
	fmt.Println(row.Lower, row.Predictions, row.Upper)
	// Output: -3 [{0 1 3} {1 1 3} {2 1 -2} {3 1 -2} {4 1 -2}] 3
}
