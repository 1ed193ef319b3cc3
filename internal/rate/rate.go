package rate

import (
	"math"

	"github.com/flowtree/flowtree/tree"
)

// slack is a few units in the last place. A limit such as 0.29 or 1/3 is not a
// float64, and its product with a count may fall just short of the whole number
// that was meant.
const slack = 1e-15

func floor(limit, count float64) float64 { return math.Floor(limit * count * (1 + slack)) }
func ceil(limit, count float64) float64  { return math.Ceil(limit * count * (1 - slack)) }

// Recall returns the row TP ≥ ⌈least·P⌉, where P counts the rows whose label is
// class and TP those of them that are predicted to be class.
func Recall(labels []int, class int, least float64) tree.Constraint {
	var terms []tree.PredictionTerm
	for row, label := range labels {
		if label == class {
			terms = append(terms, tree.PredictionTerm{Row: row, Class: class, Coef: 1})
		}
	}
	return tree.Constraint{Predictions: terms, Lower: ceil(least, float64(len(terms))), Upper: math.Inf(1)}
}

// Precision returns the row (b−a)·TP − a·FP ≥ 0, which is TP/(TP+FP) ≥ a/b. No
// precision has a denominator above the number of rows, so the smallest such
// fraction a/b that reaches least admits the same trees as least does.
func Precision(labels []int, class int, least float64) tree.Constraint {
	a, b := 1.0, 1.0
	for i := range labels {
		denominator := float64(i + 1)
		if numerator := ceil(least, denominator); numerator*b < a*denominator {
			a, b = numerator, denominator
		}
	}
	terms := make([]tree.PredictionTerm, 0, len(labels))
	for row, label := range labels {
		coef := -a
		if label == class {
			coef = b - a
		}
		if coef != 0 {
			terms = append(terms, tree.PredictionTerm{Row: row, Class: class, Coef: coef})
		}
	}
	return tree.Constraint{Predictions: terms, Upper: math.Inf(1)}
}

// Cap returns the row that lets at most most of the rows be predicted to be class.
func Cap(rows, class, most int) tree.Constraint {
	terms := make([]tree.PredictionTerm, rows)
	for row := range terms {
		terms[row] = tree.PredictionTerm{Row: row, Class: class, Coef: 1}
	}
	return tree.Constraint{Predictions: terms, Lower: math.Inf(-1), Upper: float64(most)}
}

// Difference returns the row |A/len(a) − B/len(b)| ≤ limit, where A and B count
// the rows of a and of b that are predicted to be class. Both sides are
// multiplied by the least common multiple of the two lengths, which must not be 0.
func Difference(a, b []int, class int, limit float64) tree.Constraint {
	divisor := gcd(len(a), len(b))
	perA, perB := float64(len(b)/divisor), float64(len(a)/divisor)
	terms := make([]tree.PredictionTerm, 0, len(a)+len(b))
	for _, row := range a {
		terms = append(terms, tree.PredictionTerm{Row: row, Class: class, Coef: perA})
	}
	for _, row := range b {
		terms = append(terms, tree.PredictionTerm{Row: row, Class: class, Coef: -perB})
	}
	most := floor(limit, perA*float64(len(a)))
	return tree.Constraint{Predictions: terms, Lower: -most, Upper: most}
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// Spread returns the greatest difference between two of the groups, none of them
// empty, in the share of rows that are predicted to be class. It is the nearest
// float64 to that fraction, so a tree that meets a limit exactly measures as
// the limit.
func Spread(groups [][]int, predicted []int, class int) float64 {
	type share struct{ hits, rows float64 }
	low, high := share{1, 1}, share{0, 1}
	for _, rows := range groups {
		s := share{rows: float64(len(rows))}
		for _, row := range rows {
			if predicted[row] == class {
				s.hits++
			}
		}
		if s.hits*low.rows < low.hits*s.rows {
			low = s
		}
		if s.hits*high.rows > high.hits*s.rows {
			high = s
		}
	}
	return max(0, (high.hits*low.rows-low.hits*high.rows)/(high.rows*low.rows))
}
