package lp

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// ErrInvalid is wrapped by every error about a model, row, bound or basis that makes no sense.
var ErrInvalid = errors.New("lp: invalid input")

// Huge is the magnitude from which a bound counts as infinite. A coefficient must be smaller.
const Huge = 1e20

// Sense is the direction of optimisation.
type Sense int

// The two senses. The zero value minimises.
const (
	Minimize Sense = iota
	Maximize
)

// sign returns the factor that makes an objective one to minimise.
func (s Sense) sign() float64 {
	if s == Maximize {
		return -1
	}
	return 1
}

// Var identifies a variable by its index in [Model.Vars].
type Var int

// Variable describes one column. Use math.Inf for an absent bound: the zero value is fixed at 0.
type Variable struct {
	Name         string // optional
	Lower, Upper float64
	Objective    float64 // coefficient in the objective
	Integer      bool    // ignored by this package's solvers; branch-and-bound enforces it
}

// Term is the product Coef·Var.
type Term struct {
	Var  Var
	Coef float64
}

// Row is the constraint Lower ≤ Σ Terms ≤ Upper. Terms on the same variable add up.
type Row struct {
	Name         string // optional
	Terms        []Term
	Lower, Upper float64
}

// AtMost returns the row Σ terms ≤ upper.
func AtMost(terms []Term, upper float64) Row {
	return Row{Terms: terms, Lower: math.Inf(-1), Upper: upper}
}

// AtLeast returns the row Σ terms ≥ lower.
func AtLeast(terms []Term, lower float64) Row {
	return Row{Terms: terms, Lower: lower, Upper: math.Inf(1)}
}

// Equal returns the row Σ terms = value.
func Equal(terms []Term, value float64) Row {
	return Row{Terms: terms, Lower: value, Upper: value}
}

// Sum returns the variables as terms with coefficient 1.
func Sum(vars ...Var) []Term {
	terms := make([]Term, len(vars))
	for i, v := range vars {
		terms[i] = Term{v, 1}
	}
	return terms
}

// Times returns the term coef·v.
func (v Var) Times(coef float64) Term { return Term{v, coef} }

// Named returns the row under the given name.
func (r Row) Named(name string) Row {
	r.Name = name
	return r
}

// Activity returns Σ Terms at the point values, or NaN if the row has a variable that values lacks.
func (r Row) Activity(values []float64) float64 {
	sum := 0.0
	for _, t := range r.Terms {
		if uint(t.Var) >= uint(len(values)) {
			return math.NaN()
		}
		sum += t.Coef * values[t.Var]
	}
	return sum
}

// Model is a linear or mixed-integer program. The zero value is an empty minimisation.
// Its fields may be read and changed freely; a solver takes its own copy.
type Model struct {
	Name     string
	Sense    Sense
	Constant float64 // added to the objective
	Vars     []Variable
	Rows     []Row
}

// AddVar appends a variable.
func (m *Model) AddVar(v Variable) Var {
	m.Vars = append(m.Vars, v)
	return Var(len(m.Vars) - 1)
}

// AddBinary appends an integer variable between 0 and 1. The name may be empty.
func (m *Model) AddBinary(name string, objective float64) Var {
	return m.AddVar(Variable{Name: name, Upper: 1, Objective: objective, Integer: true})
}

// AddRow appends a row and returns its index. It copies the terms, so the caller may reuse them.
func (m *Model) AddRow(r Row) int {
	r.Terms = slices.Clone(r.Terms)
	m.Rows = append(m.Rows, r)
	return len(m.Rows) - 1
}

// FindVar returns the first variable with the given name, by a linear search.
func (m *Model) FindVar(name string) (Var, bool) {
	j := slices.IndexFunc(m.Vars, func(v Variable) bool { return name != "" && v.Name == name })
	return Var(j), j >= 0
}

// FindRow returns the index of the first row with the given name, by a linear search.
func (m *Model) FindRow(name string) (int, bool) {
	i := slices.IndexFunc(m.Rows, func(r Row) bool { return name != "" && r.Name == name })
	return i, i >= 0
}

// Objective returns the objective, constant included, at the point values,
// or NaN unless there is one value for each variable.
func (m *Model) Objective(values []float64) float64 {
	if len(values) != len(m.Vars) {
		return math.NaN()
	}
	sum := m.Constant
	for j := range m.Vars {
		sum += m.Vars[j].Objective * values[j]
	}
	return sum
}

// Clone returns a copy that shares no memory with m.
func (m *Model) Clone() *Model {
	if m == nil {
		return nil
	}
	c := *m
	c.Vars = slices.Clone(m.Vars)
	c.Rows = slices.Clone(m.Rows)
	terms := make([]Term, 0, countTerms(m.Rows))
	for i, r := range m.Rows {
		start := len(terms)
		terms = append(terms, r.Terms...)
		c.Rows[i].Terms = terms[start:len(terms):len(terms)]
	}
	return &c
}

// Validate reports the first NaN, infinite coefficient, unknown variable, lower bound of +∞ or upper
// bound of −∞, in an error that wraps [ErrInvalid]. Bounds that cross are valid: the model is infeasible.
func (m *Model) Validate() error {
	switch {
	case m == nil:
		return fmt.Errorf("%w: the model is nil", ErrInvalid)
	case m.Sense != Minimize && m.Sense != Maximize:
		return fmt.Errorf("%w: unknown sense %d", ErrInvalid, m.Sense)
	case !usable(m.Constant):
		return fmt.Errorf("%w: the objective constant is %v", ErrInvalid, m.Constant)
	}
	for j := range m.Vars {
		v := &m.Vars[j]
		if !validBounds(v.Lower, v.Upper) {
			return boundsError(label("variable", j, v.Name), v.Lower, v.Upper)
		}
		if !usable(v.Objective) {
			return fmt.Errorf("%w: %s has objective coefficient %v", ErrInvalid, label("variable", j, v.Name), v.Objective)
		}
	}
	return validateRows(m.Rows, 0, len(m.Vars))
}

// validateRows checks rows that are numbered from first, in a model with the given number of variables.
func validateRows(rows []Row, first, vars int) error {
	for i := range rows {
		r := &rows[i]
		if !validBounds(r.Lower, r.Upper) {
			return boundsError(label("row", first+i, r.Name), r.Lower, r.Upper)
		}
		for _, t := range r.Terms {
			if uint(t.Var) >= uint(vars) {
				return fmt.Errorf("%w: %s uses variable %d of %d", ErrInvalid, label("row", first+i, r.Name), t.Var, vars)
			}
			if !usable(t.Coef) {
				return fmt.Errorf("%w: %s has coefficient %v on variable %d", ErrInvalid, label("row", first+i, r.Name), t.Coef, t.Var)
			}
		}
	}
	return nil
}

// addCoefficients merges two terms on one variable. Where they cancel, it returns 0 and not their rounding error.
func addCoefficients(a, b float64) float64 {
	if sum := a + b; math.Abs(sum) > noise*math.Abs(b) {
		return sum
	}
	return 0
}

func usable(x float64) bool { return math.Abs(x) < Huge }

func validBounds(lower, upper float64) bool { return lower < Huge && upper > -Huge }

func boundsError(what string, lower, upper float64) error {
	return fmt.Errorf("%w: %s has bounds [%v, %v]", ErrInvalid, what, lower, upper)
}

// widen turns huge bounds into infinite ones.
func widen(lower, upper float64) (float64, float64) {
	if lower <= -Huge {
		lower = math.Inf(-1)
	}
	if upper >= Huge {
		upper = math.Inf(1)
	}
	return lower, upper
}

func label(kind string, index int, name string) string {
	if name == "" {
		return fmt.Sprintf("%s %d", kind, index)
	}
	return fmt.Sprintf("%s %d (%q)", kind, index, name)
}

func countTerms(rows []Row) int {
	count := 0
	for i := range rows {
		count += len(rows[i].Terms)
	}
	return count
}
