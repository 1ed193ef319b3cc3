package lp

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

var backends = map[string]Backend{"sparse": Sparse, "gonum": Gonum}

// dense returns: minimise costs·x over x ≥ 0, where each row is its lower bound, coefficients and upper bound.
func dense(costs []float64, rows ...[]float64) *Model {
	m := &Model{}
	for _, c := range costs {
		m.AddVar(Variable{Upper: inf, Objective: c})
	}
	for _, r := range rows {
		row := Row{Lower: r[0], Upper: r[len(r)-1]}
		for j, coef := range r[1 : len(r)-1] {
			row.Terms = append(row.Terms, Term{Var(j), coef})
		}
		m.AddRow(row)
	}
	return m
}

// kleeMinty returns the cube on which Dantzig's rule visits every vertex. Its optimum is −5ⁿ.
func kleeMinty(n int) *Model {
	m := &Model{}
	for i := range n {
		terms := Sum(m.AddVar(Variable{Upper: inf, Objective: -math.Pow(2, float64(n-1-i))}))
		for j := range i {
			terms = append(terms, Term{Var(j), math.Pow(2, float64(i-j+1))})
		}
		m.AddRow(AtMost(terms, math.Pow(5, float64(i+1))))
	}
	return m
}

// dualOf returns the dual of a model from dense whose rows have only upper bounds. Its optimum is the negative.
func dualOf(m *Model) *Model {
	d := &Model{}
	for _, v := range m.Vars {
		d.AddRow(AtLeast(nil, -v.Objective))
	}
	for _, r := range m.Rows {
		y := d.AddVar(Variable{Upper: inf, Objective: r.Upper})
		for _, t := range r.Terms {
			d.Rows[t.Var].Terms = append(d.Rows[t.Var].Terms, Term{y, t.Coef})
		}
	}
	return d
}

func TestKnownCases(t *testing.T) {
	type row = []float64
	beale := dense(row{-0.75, 150, -0.02, 6},
		row{-inf, 0.25, -60, -0.04, 9, 0}, row{-inf, 0.5, -90, -0.02, 3, 0}, row{-inf, 0, 0, 1, 0, 1})
	kuhn := dense(row{-2, -3, 1, 12},
		row{-inf, -2, -9, 1, 9, 0}, row{-inf, 1.0 / 3, 1, -1.0 / 3, -2, 0}, row{-inf, 2, 3, -1, -12, 2})
	hall := dense(row{-2.3, -2.15, 13.55, 0.4}, row{-inf, 0.4, 0.2, -1.4, -0.2, 0}, row{-inf, -7.8, -1.4, 7.8, 0.4, 0})
	cases := []struct {
		name      string
		model     *Model
		status    Status
		objective float64
	}{
		{"empty", &Model{Constant: 3}, Optimal, 3},
		{"no rows", &Model{Sense: Maximize, Vars: []Variable{{Lower: -1, Upper: 2, Objective: 3}}}, Optimal, 6},
		{"no rows, unbounded", dense(row{-1}), Unbounded, -inf},
		{"no variables", dense(nil, row{-1, 1}), Optimal, 0},
		{"no variables, infeasible", dense(nil, row{1, 2}), Infeasible, inf},
		{"crossed bounds", &Model{Vars: []Variable{{Lower: 1}}}, Infeasible, inf},
		{"crossed row", dense(row{1}, row{2, 1, 1}), Infeasible, inf},
		{"infeasible both ways", dense(row{-1, -1}, row{1, 1, -1, inf}, row{1, -1, 1, inf}), Infeasible, inf},
		{"barely infeasible", dense(row{1, 1}, row{1.00001, 1, 1, inf}, row{-inf, 1, 1, 1}), Infeasible, inf},
		{"redundant", dense(row{1, 2}, row{2, 1, 1, 2}, row{2, 1, 1, 2}, row{4, 2, 2, 4}, row{0, 0, 0, 0}), Optimal, 2},
		{"huge means infinite", &Model{Vars: []Variable{{Upper: 1e30, Objective: -1}}}, Unbounded, -inf},
		{"big M", dense(row{-1, 1e8}, row{-inf, 1, -1e9, 0}, row{-inf, 1, 0, 5}), Optimal, -4.5},
		{"tiny coefficient", dense(row{1}, row{1, 1e-12, inf}), Optimal, 1e12},
		{"noise beside a cost", dense(row{1, -1, -2}, row{-inf, 1e-20, 1, 1, 1}), Optimal, -2},
		{"terms that cancel", &Model{Vars: []Variable{{Lower: 1, Upper: 2, Objective: 1}},
			Rows: []Row{Equal([]Term{{0, 0.1}, {0, 0.2}, {0, -0.3}}, 0)}}, Optimal, 1},
		{"tiny costs", dense(row{-1e-12}, row{-inf, 1, 1e13}), Optimal, -10},
		{"Beale cycles", beale, Optimal, -0.05},
		{"Beale's dual", dualOf(beale), Optimal, 0.05},
		{"Kuhn cycles", kuhn, Optimal, -2},
		{"Kuhn's dual", dualOf(kuhn), Optimal, 2},
		{"Hall and McKinnon cycle", hall, Unbounded, -inf},
		{"Hall and McKinnon's dual", dualOf(hall), Infeasible, inf},
		{"Klee-Minty", kleeMinty(20), Optimal, -math.Pow(5, 20)},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			expect(t, solveChecked(t, newSimplex(t, c.model), c.model), c.status, c.objective)
		})
	}
}

func TestGonumStopsOnACycleOrFailure(t *testing.T) {
	// The cube takes gonum 2²⁴ iterations, which its watch treats as a cycle.
	s, err := Gonum(context.Background(), kleeMinty(24))
	must(t, err)
	if _, err := s.Solve(context.Background(), Limits{}); !errors.Is(err, ErrNumerical) {
		t.Errorf("got %v, want a numerical failure", err)
	}
	// A starting basis that is not feasible makes gonum panic.
	p := &inequalities{cost: []float64{1}, limits: []float64{-1}, rows: [][]float64{{1}}}
	if _, err := p.simplex(context.Background(), []float64{1, 1}, []float64{1}); err == nil {
		t.Error("a panic in gonum gave no error")
	}
	s, err = Gonum(context.Background(), coverModel(seeded(1), 1000, 1000))
	must(t, err)
	if _, err := s.Solve(context.Background(), Limits{}); !errors.Is(err, ErrTooLarge) {
		t.Errorf("got %v, want a refusal", err)
	}
}

func TestFarBoundsActAsAbsentOnes(t *testing.T) {
	eachSeed(t, sweep(300), func(r *rand.Rand) {
		vars := 1 + r.IntN(20)
		m, _ := randomModel(r, vars, r.IntN(4*vars))
		status, objective := certifiedStatus(t, m)
		if status == Unbounded {
			return
		}
		far := math.Pow(10, float64(6+r.IntN(14)))
		for j := range m.Vars {
			v := &m.Vars[j]
			v.Lower, v.Upper = max(v.Lower, -far), min(v.Upper, far)
		}
		expect(t, solveChecked(t, newSimplex(t, m), m), status, objective)
	})
}

func TestBackendsFollowEdits(t *testing.T) {
	for name, backend := range backends {
		t.Run(name, func(t *testing.T) {
			m := dense([]float64{-3, -2}, []float64{-inf, 1, 1, 4})
			s, err := backend(context.Background(), m)
			must(t, err)
			m.Rows[0].Terms[0].Coef = 100 // the solver has its own copy
			solve := func(want float64) {
				t.Helper()
				got, err := s.Solve(context.Background(), Limits{})
				must(t, err)
				expect(t, got, Optimal, want)
			}
			solve(-12)
			must(t, s.AddRows(AtMost(Sum(0), 3), AtMost(Sum(1), 9)))
			solve(-11)
			var b Basis
			s.Basis(&b)
			if want := (Basis{[]State{Basic, Basic}, []State{AtUpper, AtUpper, Basic}}); !reflect.DeepEqual(b, want) {
				t.Errorf("basis %v, want %v", b, want)
			}
			must(t, s.SetBounds(1, 2, inf))
			solve(-10)
			must(t, s.RemoveRows(0, 0))
			solve(-27)
			must(t, s.SetBasis(Basis{}))
			solve(-27)
		})
	}
}

func TestBadInput(t *testing.T) {
	nan := math.NaN()
	models := []*Model{
		nil, {Sense: 2}, {Constant: nan},
		{Vars: []Variable{{Lower: nan}}}, {Vars: []Variable{{Lower: inf, Upper: inf}}}, {Vars: []Variable{{Objective: inf}}},
		{Rows: []Row{{Upper: nan}}}, {Rows: []Row{Equal(Sum(0), 0)}}, dense([]float64{1}, []float64{0, nan, 1}),
	}
	for name, backend := range backends {
		var errs []error
		for _, m := range models {
			_, err := backend(context.Background(), m)
			errs = append(errs, err)
		}
		m := dense([]float64{1}, []float64{2, 1, inf})
		s, err := backend(context.Background(), m)
		must(t, err)
		_, err = s.Solve(context.Background(), Limits{HasCutoff: true, Cutoff: nan})
		errs = append(errs, err, s.SetBounds(-1, 0, 1), s.SetBounds(1, 0, 1), s.SetBounds(0, nan, 1),
			s.AddRows(AtLeast(Sum(0), 5), Equal(Sum(7), 0)), s.RemoveRows(0, 1),
			s.SetBasis(Basis{Vars: []State{9}}), s.SetBasis(Basis{Vars: make([]State, 2)}))
		if x, ok := s.(*Simplex); ok {
			_, probeErr := x.Probe(context.Background(), Limits{}, BoundChange{Var: 3})
			_, zeroErr := new(Simplex).Solve(context.Background(), Limits{})
			errs = append(errs, probeErr, zeroErr, x.SetObjective(0, nan), x.SetRowBounds(1, 0, 0),
				x.TableauRow(0, nil, nil), x.TableauRow(0, []float64{0}, []float64{0}))
		}
		for k, err := range errs {
			if !errors.Is(err, ErrInvalid) {
				t.Errorf("%s, case %d: got %v", name, k, err)
			}
		}
		expect(t, solveChecked(t, s, m), Optimal, 2)
	}
}

// countdown is a context that ends after it has been asked a number of times.
type countdown struct {
	context.Context
	left int
}

func (c *countdown) Err() error {
	if c.left--; c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestInterruptedSolvesResume(t *testing.T) {
	eachSeed(t, sweep(10), func(r *rand.Rand) {
		m := coverModel(r, 40, 120)
		if r.IntN(2) == 0 {
			m, _ = randomModel(r, 40, 90)
		}
		status, objective := certifiedStatus(t, m)
		s := newSimplex(t, m)
		for asks := 0; ; asks++ {
			got, err := s.Solve(&countdown{context.Background(), asks}, Limits{})
			must(t, err)
			expectSound(t, m, got, Limits{Iterations: asks}, status, objective)
			if got.Status != Limit {
				break
			}
			s.factored = false // so that some interruptions fall inside a factorisation
		}
	})
	s, err := Gonum(context.Background(), coverModel(seeded(1), 10, 20))
	must(t, err)
	got, err := s.Solve(&countdown{context.Background(), 80}, Limits{})
	must(t, err)
	expect(t, got, Limit, -inf)
}

func TestSetUpHonoursTheContext(t *testing.T) {
	m := rescaled(seeded(1), coverModel(seeded(1), 20, 400), 2)
	m.Sense = Maximize
	for asks := 0; ; asks++ {
		_, err := Sparse(&countdown{context.Background(), asks}, m)
		if err == nil && asks > 5 {
			break
		}
		if !errors.Is(err, context.Canceled) {
			t.Fatalf("after %d asks: got %v", asks, err)
		}
	}
	got, err := Solve(&countdown{Context: context.Background()}, m)
	must(t, err)
	expect(t, got, Limit, inf)
}

func TestLongRatioTestsTakeFewIterations(t *testing.T) {
	for _, spread := range []float64{0, 1} {
		r, m := seeded(1), &Model{Sense: Maximize}
		var terms []Term
		for range 20_000 {
			terms = append(terms, Term{m.AddBinary("", 1+spread*r.Float64()), 1 + spread*r.Float64()})
		}
		m.AddRow(AtMost(terms, 10_000.5))
		if got := solveChecked(t, newSimplex(t, m), m); got.Status != Optimal || got.Iterations > 10 {
			t.Errorf("a knapsack with spread %v is %v after %d iterations", spread, got.Status, got.Iterations)
		}
	}
}

func TestCutoffEndsEarlyAndOnlyWhenTrue(t *testing.T) {
	eachSeed(t, sweep(5), func(r *rand.Rand) {
		m := coverModel(r, 150, 400)
		full := solveChecked(t, newSimplex(t, m), m)
		got, err := newSimplex(t, m).Solve(context.Background(), Limits{HasCutoff: true, Cutoff: 0.9 * full.Objective})
		must(t, err)
		if got.Status != Cutoff || got.Iterations >= full.Iterations || got.Objective > full.Objective {
			t.Fatalf("%v at %v after %d iterations; the optimum %v takes %d",
				got.Status, got.Objective, got.Iterations, full.Objective, full.Iterations)
		}
		// The perturbed objective passes this cutoff, and the true one does not.
		s := newSimplex(t, m)
		must(t, s.begin(context.Background(), Limits{HasCutoff: true, Cutoff: full.Objective + 1e-7}))
		s.refactor()
		s.computeDuals()
		s.placeAll()
		s.perturbCosts()
		s.computeValues()
		if status := s.dual(true); status != Optimal || s.objective < s.run.cutoff {
			t.Fatalf("%v at perturbed objective %v, cutoff %v", status, s.objective, s.run.cutoff)
		}
	})
}

func TestProbeLeavesNoTrace(t *testing.T) {
	m := coverModel(seeded(3), 80, 200)
	s := newSimplex(t, m)
	root := solveChecked(t, s, m)
	values, objective, probes := slices.Clone(root.Values), root.Objective, 0
	for j, x := range values {
		if x < 0.01 || x > 0.99 {
			continue
		}
		probes++
		child := m.Clone()
		child.Vars[j].Lower = 1
		want := solveChecked(t, newSimplex(t, child), child)
		got, err := s.Probe(context.Background(), Limits{}, BoundChange{Var(j), 1, 1})
		must(t, err)
		expect(t, &got, Optimal, want.Objective)
	}
	again := solveChecked(t, s, m)
	if probes < 10 || again.Iterations != 0 || !near(again.Objective, objective) || !slices.EqualFunc(again.Values, values, near) {
		t.Errorf("after %d probes: %d iterations to %v, from %v", probes, again.Iterations, again.Objective, objective)
	}
}

func TestTableauRowHoldsEverywhere(t *testing.T) {
	eachSeed(t, sweep(50), func(r *rand.Rand) {
		plain, _ := randomModel(r, 12, 20)
		m := rescaled(r, plain, 2)
		s := newSimplex(t, m)
		solveChecked(t, s, m)
		var b Basis
		s.Basis(&b)
		x, vars, rows := make([]float64, 12), make([]float64, 12), make([]float64, 20)
		for v, state := range b.Vars {
			if state != Basic {
				continue
			}
			must(t, s.TableauRow(Var(v), vars, rows))
			for j := range x {
				x[j] = r.NormFloat64()
			}
			sum, size := x[v], 1.0
			add := func(state State, coef, value float64) {
				if state == Basic && coef != 0 {
					t.Fatalf("a basic entry has coefficient %v", coef)
				}
				sum, size = sum+coef*value, size+math.Abs(coef*value)
			}
			for j, coef := range vars {
				add(b.Vars[j], coef, x[j])
			}
			for i, coef := range rows {
				add(b.Rows[i], coef, m.Rows[i].Activity(x))
			}
			if math.Abs(sum) > 1e-9*size {
				t.Fatalf("the row of variable %d sums to %v", v, sum)
			}
		}
	})
}

func TestUpdatedWeightsEqualRecomputedOnes(t *testing.T) {
	m := coverModel(seeded(5), 60, 150)
	s := newSimplex(t, m)
	solveChecked(t, s, m)
	row := AtLeast(Sum(1, 2, 3), 0)
	m.AddRow(row)
	must(t, s.AddRows(row))
	m.Vars[0].Lower = 1
	must(t, s.SetBounds(0, 1, 1))
	solveChecked(t, s, m)
	for j, v := range s.vars[:len(s.vars)-1] {
		if v.state != Basic {
			continue
		}
		if exact := s.solveLeaving(int32(j)); math.Abs(exact-v.weight) > 1e-5*exact {
			t.Errorf("variable %d has weight %v, want %v", j, v.weight, exact)
		}
	}
}

func TestCheckSeesWrongAnswers(t *testing.T) {
	m := dense([]float64{1, 2}, []float64{2, 1, 1, inf})
	right := Solution{Optimal, 2, 0, []float64{2, 0}, []float64{0, 1}, []float64{2}, []float64{1}}
	if r := m.Check(&right); r != (Residuals{}) {
		t.Errorf("the optimum has residuals %+v", r)
	}
	for name, wrong := range map[string]Solution{
		"infeasible":      {Optimal, 1, 0, []float64{1, 0}, []float64{0.5, 1.5}, []float64{1}, []float64{0.5}},
		"dual infeasible": {Optimal, 4, 0, []float64{0, 2}, []float64{-1, 0}, []float64{2}, []float64{2}},
		"gap":             {Optimal, 3, 0, []float64{3, 0}, []float64{0, 1}, []float64{3}, []float64{1}},
		"misstated":       {Optimal, 1, 0, right.Values, right.ReducedCosts, right.Activities, right.Duals},
		"NaN":             {Optimal, 2, 0, []float64{2, math.NaN()}, right.ReducedCosts, right.Activities, right.Duals},
		"empty":           {Status: Optimal},
	} {
		if m.Check(&wrong).Within(1e-3) {
			t.Errorf("%s passes", name)
		}
	}
}

// dive fixes and frees variables as a search would, with a solve and a probe after each change.
func dive(t testing.TB, s *Simplex, step int) {
	v, ctx := Var(step*7%s.n), context.Background()
	if err := errors.Join(s.SetBounds(v, 1, 1), s.SetBounds(Var((step+s.n-5)*7%s.n), 0, 1)); err != nil {
		t.Fatal(err)
	}
	if got, err := s.Solve(ctx, Limits{}); err != nil || got.Status != Optimal {
		t.Fatal(got, err)
	}
	if _, err := s.Probe(ctx, Limits{Iterations: 5}, BoundChange{v, 0, 0}); err != nil {
		t.Fatal(err)
	}
}

func TestWarmSolvesDoNotAllocate(t *testing.T) {
	s, step := newSimplex(t, coverModel(seeded(1), 60, 150)), 0
	for ; step < 300; step++ {
		dive(t, s, step)
	}
	if allocs := testing.AllocsPerRun(200, func() { dive(t, s, step); step++ }); allocs != 0 {
		t.Errorf("%v allocations for each solve", allocs)
	}
}

func BenchmarkWarmSolve(b *testing.B) {
	s := newSimplex(b, coverModel(seeded(1), 200, 1000))
	for step := 0; b.Loop(); step++ {
		dive(b, s, step)
	}
}
