package cuts_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/flowtree/flowtree/bnb/internal/cuts"
	"github.com/flowtree/flowtree/lp"
)

func pointOf(m *lp.Model, rows []lp.Row, values []float64) cuts.Point {
	p := cuts.Point{Rows: rows, Values: values}
	for _, v := range m.Vars {
		p.Lower, p.Upper = append(p.Lower, v.Lower), append(p.Upper, v.Upper)
	}
	return p
}

func Example() {
	ctx := context.Background()
	var m lp.Model
	x, y, z := m.AddBinary("", 0), m.AddBinary("", 0), m.AddBinary("", 0)
	m.AddRow(lp.AtMost([]lp.Term{x.Times(5), y.Times(5), z.Times(6)}, 9))
	for _, cut := range cuts.New(ctx, &m).Separate(ctx, pointOf(&m, m.Rows, []float64{1, 0.8, 0})) {
		fmt.Println(cut.Terms, cut.Upper)
	}
	// Output: [{0 1} {1 1} {2 1}] 1
}

const integers = 6

// randomModel has integer variables first, then continuous ones that most often have a variable bound.
func randomModel(random *rand.Rand) *lp.Model {
	m := &lp.Model{}
	for range integers {
		wide := float64(random.IntN(10) / 9)
		m.AddVar(lp.Variable{Lower: -wide, Upper: 1 + wide, Objective: random.NormFloat64(), Integer: true})
	}
	for range random.IntN(3) * 2 {
		flow := m.AddVar(lp.Variable{Upper: 9, Objective: random.NormFloat64() / 3})
		link := []lp.Term{flow.Times(1), lp.Var(random.IntN(integers)).Times(-8 * random.Float64())}
		m.AddRow([]lp.Row{lp.AtMost(link, 0), lp.AtMost(link, 1.5), lp.AtLeast(link, -1), lp.AtMost(link[:1], 7)}[random.IntN(4)])
	}
	for range 1 + random.IntN(3) {
		var terms []lp.Term
		for j := range m.Vars {
			if coef := float64(random.IntN(25) - 8); coef != 0 && random.IntN(4) > 0 {
				terms = append(terms, lp.Var(j).Times(coef))
			}
		}
		side := float64(random.IntN(60)) / 2
		m.AddRow([]lp.Row{lp.AtMost(terms, side), lp.AtLeast(terms, side/2), {Terms: terms, Lower: side - 5, Upper: side}}[random.IntN(3)])
	}
	return m
}

// worst is the most by which any solution of the model breaks a cut: an LP for each integer point.
func worst(t *testing.T, m *lp.Model, cut lp.Row) float64 {
	probe := m.Clone()
	probe.Sense, probe.Constant = lp.Maximize, -cut.Upper
	for j := range probe.Vars {
		probe.Vars[j].Objective = 0
	}
	for _, term := range cut.Terms {
		probe.Vars[term.Var].Objective = term.Coef
	}
	solver, _ := lp.Sparse(t.Context(), probe)
	var visit func(j int) float64
	visit = func(j int) float64 {
		sol, err := solver.Solve(t.Context(), lp.Limits{})
		if err != nil {
			t.Fatal(err)
		}
		if j == integers || sol.Objective <= 0 {
			return sol.Objective
		}
		most, v := 0.0, m.Vars[j]
		for x := v.Lower; x <= v.Upper; x++ {
			solver.SetBounds(lp.Var(j), x, x)
			most = max(most, visit(j+1))
		}
		solver.SetBounds(lp.Var(j), v.Lower, v.Upper)
		return most
	}
	return visit(0)
}

func TestCutsAreViolatedAndKeepEverySolution(t *testing.T) {
	found := 0
	for seed := range uint64(1500) {
		m := randomModel(rand.New(rand.NewPCG(seed, 0)))
		generator, rows := cuts.New(t.Context(), m), m.Clone().Rows
		solver, err := lp.Sparse(t.Context(), m)
		if err != nil {
			t.Fatal(err)
		}
		for range 4 {
			sol, err := solver.Solve(t.Context(), lp.Limits{})
			if err != nil || sol.Status != lp.Optimal {
				break
			}
			point := pointOf(m, rows, sol.Values)
			if seed%2 == 0 {
				point.Tableau = solver.(cuts.Tableau)
			}
			round := generator.Separate(t.Context(), point)
			for _, cut := range round {
				if excess := worst(t, m, cut); excess > 1e-7 || cut.Activity(sol.Values) <= cut.Upper {
					t.Fatalf("seed %d: %v is broken by %v, and has %v at the point", seed, cut, excess, cut.Activity(sol.Values))
				}
			}
			if err := solver.AddRows(round...); err != nil {
				t.Fatal(err)
			}
			rows, found = append(rows, round...), found+len(round)
		}
	}
	if found < 2000 {
		t.Errorf("only %d cuts", found)
	}
}
