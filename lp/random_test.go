package lp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// eachSeed runs a check on many seeds, and names the one that fails.
func eachSeed(t *testing.T, count int, check func(r *rand.Rand)) {
	seed := 0
	defer func() {
		if t.Failed() {
			t.Logf("seed %d", seed)
		}
	}()
	for ; seed < count; seed++ {
		check(seeded(seed))
	}
}

func expect(t *testing.T, got *Solution, status Status, objective float64) {
	t.Helper()
	if got.Status != status || !near(got.Objective, objective) {
		t.Fatalf("got %v %v, want %v %v", got.Status, got.Objective, status, objective)
	}
}

func TestAgreesWithGonum(t *testing.T) {
	seen, failures, count := map[Status]int{}, 0, sweep(1500)
	eachSeed(t, count, func(r *rand.Rand) {
		m, _ := randomModel(r, r.IntN(9), r.IntN(9))
		reference, err := Gonum(context.Background(), m)
		must(t, err)
		want, err := reference.Solve(context.Background(), Limits{})
		if errors.Is(err, ErrNumerical) {
			failures++
			return
		}
		must(t, err)
		expect(t, solveChecked(t, newSimplex(t, m), m), want.Status, want.Objective)
		seen[want.Status]++
	})
	t.Logf("agreed on %v; gonum failed on %d", seen, failures)
	if failures > count/20 || min(seen[Optimal], seen[Infeasible], seen[Unbounded]) < count/20 {
		t.Error("too few comparisons of some status")
	}
}

func TestStatusIsCertified(t *testing.T) {
	eachSeed(t, sweep(600), func(r *rand.Rand) {
		vars := 1 + r.IntN(60)
		m, _ := randomModel(r, vars, r.IntN(3*vars))
		status, objective := certifiedStatus(t, m)
		expect(t, solveChecked(t, newSimplex(t, m), m), status, objective)
	})
}

func TestBadScalingChangesNothing(t *testing.T) {
	for _, digits := range []float64{2, 4} {
		t.Run(fmt.Sprint("digits=", digits), func(t *testing.T) {
			eachSeed(t, sweep(400), func(r *rand.Rand) {
				vars := 1 + r.IntN(30)
				m, _ := randomModel(r, vars, r.IntN(3*vars))
				status, objective := certifiedStatus(t, m)
				scaled := rescaled(r, m, digits)
				expect(t, solveChecked(t, newSimplex(t, scaled), scaled), status, objective)
			})
		})
	}
}

// Cancellation in a user's data leaves coefficients of rounding size, which must not steer the scaling.
func TestNoiseEntriesChangeNothing(t *testing.T) {
	eachSeed(t, sweep(1000), func(r *rand.Rand) {
		m, _ := randomModel(r, 10, 1+r.IntN(8))
		for j := range m.Vars {
			v := &m.Vars[j]
			v.Lower, v.Upper = max(v.Lower, -20), min(v.Upper, 20)
		}
		status, objective := certifiedStatus(t, m)
		for i := range m.Rows {
			row, v := &m.Rows[i], Var(r.IntN(len(m.Vars)))
			if row.Activity([]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9}) == 0 {
				continue // noise is noise only beside something else
			}
			noise := []Term{{v, r.NormFloat64() * math.Pow(10, -15-7*r.Float64())}}
			if r.IntN(4) == 0 {
				noise = []Term{{v, -0.011}, {v, 0.004}, {v, 0.007}}
			}
			row.Terms = append(row.Terms, noise...)
			factor := math.Pow(10, float64(r.IntN(13)-6))
			for k := range row.Terms {
				row.Terms[k].Coef *= factor
			}
			row.Lower, row.Upper = factor*row.Lower, factor*row.Upper
		}
		expect(t, solveChecked(t, newSimplex(t, m), m), status, objective)
	})
}

// edit makes one random change to both the solver and the model.
func edit(t *testing.T, r *rand.Rand, s *Simplex, m *Model, point []float64) {
	j := r.IntN(len(m.Vars))
	v := &m.Vars[j]
	switch r.IntN(9) {
	case 0, 1, 2:
		v.Lower, v.Upper = randomBounds(r, point[j]+float64(r.IntN(8)/7))
		must(t, s.SetBounds(Var(j), v.Lower, v.Upper))
	case 3, 4:
		row := randomRow(r, point, 0.05)
		m.AddRow(row)
		must(t, s.AddRows(row))
	case 5:
		rows := r.Perm(len(m.Rows))[:min(len(m.Rows), r.IntN(4))]
		must(t, s.RemoveRows(rows...))
		slices.Sort(rows)
		for _, i := range slices.Backward(rows) {
			m.Rows = slices.Delete(m.Rows, i, i+1)
		}
	case 6:
		v.Objective = float64(r.IntN(7) - 3)
		must(t, s.SetObjective(Var(j), v.Objective))
	case 7:
		if len(m.Rows) > 0 {
			i := r.IntN(len(m.Rows))
			row := &m.Rows[i]
			row.Lower, row.Upper = randomBounds(r, row.Activity(point))
			must(t, s.SetRowBounds(i, row.Lower, row.Upper))
		}
	case 8:
		var b Basis
		s.Basis(&b)
		for range r.IntN(6) {
			b.Vars[r.IntN(len(b.Vars))] = State(r.IntN(3))
			if len(b.Rows) > 0 {
				b.Rows[r.IntN(len(b.Rows))] = State(r.IntN(3))
			}
		}
		b.Rows = b.Rows[:max(0, len(b.Rows)-r.IntN(2))]
		must(t, s.SetBasis(b))
	}
}

// expectSound checks the outcome of a limited solve against the true status and optimum.
func expectSound(t *testing.T, m *Model, got *Solution, limits Limits, status Status, objective float64) {
	t.Helper()
	switch {
	case got.Iterations > limits.Iterations:
		t.Fatalf("%d iterations under a limit of %d", got.Iterations, limits.Iterations)
	case got.Status != Limit && got.Status != Cutoff:
		expect(t, got, status, objective)
	case beats(m, objective, got.Objective):
		t.Fatalf("%v with bound %v, but the optimum is %v", got.Status, got.Objective, objective)
	case got.Status == Cutoff && (!limits.HasCutoff || beats(m, got.Objective, limits.Cutoff)):
		t.Fatalf("cut off at %v under %+v", got.Objective, limits)
	}
}

func TestWarmSolvesMatchColdOnes(t *testing.T) {
	seen := map[Status]int{}
	eachSeed(t, sweep(100), func(r *rand.Rand) {
		vars := 1 + r.IntN(25)
		m, point := randomModel(r, vars, r.IntN(4*vars))
		s := newSimplex(t, m)
		for range 30 {
			for range 1 + r.IntN(4) {
				edit(t, r, s, m, point)
			}
			status, objective := certifiedStatus(t, m)
			limits := Limits{Iterations: 1 + r.IntN(8), HasCutoff: r.IntN(2) == 0, Cutoff: float64(r.IntN(41) - 20)}
			switch r.IntN(4) {
			case 0:
				got, err := s.Solve(context.Background(), limits)
				must(t, err)
				expectSound(t, m, got, limits, status, objective)
				seen[got.Status]++
			case 1:
				expect(t, solveChecked(t, s, m), status, objective)
			case 2:
				expect(t, solveChecked(t, s, m), status, objective)
				fallthrough
			default:
				changed, j := m.Clone(), r.IntN(vars)
				v := &changed.Vars[j]
				v.Lower, v.Upper = randomBounds(r, point[j]+float64(r.IntN(5)-2))
				got, err := s.Probe(context.Background(), limits, BoundChange{Var(j), v.Lower, v.Upper})
				must(t, err)
				status, objective = certifiedStatus(t, changed)
				expectSound(t, changed, &got, limits, status, objective)
			}
		}
	})
	if len(seen) != 5 {
		t.Errorf("some status never came up: %v", seen)
	}
}
