package presolve_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/flowtree/flowtree/bnb/internal/presolve"
	"github.com/flowtree/flowtree/lp"
)

func Example() {
	var m lp.Model
	x, y, z := m.AddBinary("", -1), m.AddBinary("", -1), m.AddBinary("", -1)
	m.AddRow(lp.AtMost([]lp.Term{x.Times(7), y.Times(5), z.Times(20)}, 11))
	r, _ := presolve.Reduce(context.Background(), m, presolve.Options{Primal: true, Renumber: true})
	fmt.Println(r.Model.Rows[0].Terms, r.Model.Rows[0].Upper, r.Expand(nil, []float64{1, 0}))
	// Output: [{0 1} {1 1}] 1 [1 0 0]
}

func holds(m *lp.Model, x []float64) bool {
	for j, v := range m.Vars {
		if x[j] < v.Lower || x[j] > v.Upper {
			return false
		}
	}
	return !slices.ContainsFunc(m.Rows, func(r lp.Row) bool { return r.Activity(x) < r.Lower-1e-9 || r.Activity(x) > r.Upper+1e-9 })
}

// Lazy constraints may reject any solution, so the primal reductions have to keep every one.
func TestPrimalReductionsKeepTheSolutionsExactly(t *testing.T) {
	const vars = 7
	reduced := 0
	for seed := range uint64(1000) {
		random := rand.New(rand.NewPCG(seed, 0))
		var m lp.Model
		for range vars {
			m.AddBinary("", random.NormFloat64())
		}
		for range 1 + random.IntN(7) {
			var terms []lp.Term
			for range 1 + random.IntN(5) {
				terms = append(terms, lp.Var(random.IntN(vars)).Times(float64(random.IntN(30)-15)/2))
			}
			side := float64(random.IntN(14) - 2)
			m.AddRow([]lp.Row{lp.AtMost(terms, side), lp.AtLeast(terms, -side), {Terms: terms, Lower: -3, Upper: side}}[random.IntN(3)])
		}
		r, err := presolve.Reduce(t.Context(), *m.Clone(), presolve.Options{Primal: true})
		if err != nil {
			t.Fatal(err)
		}
		if r != nil && len(r.Model.Rows) < len(m.Rows) {
			reduced++
		}
		x := make([]float64, vars)
		for bits := range 1 << vars {
			for j := range x {
				x[j] = float64(bits >> j & 1)
			}
			if before, after := holds(&m, x), r != nil && holds(&r.Model, x); before != after {
				t.Fatalf("seed %d: %v is feasible %v before and %v after", seed, x, before, after)
			}
		}
	}
	if reduced < 300 {
		t.Errorf("only %d models lost a row", reduced)
	}
}
