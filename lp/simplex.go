package lp

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/flowtree/flowtree/lp/internal/lu"
	"github.com/flowtree/flowtree/lp/internal/sparse"
)

// maxEntries keeps the variables, rows and coefficients of a solver, with their spare room,
// within 32-bit indices.
const maxEntries = 1 << 28

// Simplex is the sparse solver: a bounded dual simplex, with a primal simplex to clean up.
// It keeps its basis, factorisation and pricing weights from one solve to the next.
// Obtain one from [Sparse].
type Simplex struct {
	// The problem is held as
	//
	//	minimise cᵀx  subject to  [A I]·x = 0,  lower ≤ x ≤ upper.
	//
	// Variables below n are the model's, and variable n+i, the logical of row i, is that row's activity.
	// A is therefore the model's matrix negated, as well as scaled.
	n             int
	columns, rows sparse.Lists // A, both ways
	entries       int
	vars          []variable
	crossed       int       // variables whose bounds cross
	scale         []float64 // by variable: the model's units per unit here
	trueCost      []float64 // by variable
	costScale     float64   // objective units here per unit of the model's; negative when it maximises
	constant      float64
	identities    []rowIdentity // by row
	rowsAdded     uint32
	wild          bool // its numbers lie far apart: see units.go
	natural       bool // scale comes from naturalUnits

	// The point and the basis.
	cost      []float64 // trueCost with perturbations and shifts
	reduced   []float64 // reduced costs under cost; iterations do not update those of fixed columns
	move      []int8    // the way in which each variable may enter the basis
	violated  []int32   // the basic variables that are out of bounds, and some that were
	objective float64   // under cost
	dualError float64   // the largest reduced cost of a basic variable, when they were last computed
	factor    lu.Factor
	memory    weightMemory

	factored     bool // factor holds the variables whose state is Basic
	dualsCurrent bool // reduced is complete and computed from cost
	costsAltered bool // cost differs from trueCost
	solved       bool // nothing has changed since an optimal solve

	run      run
	random   rand.PCG
	solution Solution
	buffers
}

// variable is what an iteration needs to know of a basic variable, kept together for the cache.
type variable struct {
	value, lower, upper float64
	weight              float64 // if basic, the squared norm of its row of B⁻¹
	slot                int32   // if basic, its place in the factorisation
	tolerance           float32 // by how much value may pass a bound
	state               State
	listed              bool // it is in Simplex.violated
	far                 bool // an iteration has taken it to the bound that state names, however far that is
	barred              bool // it has failed as a pivot since the basis last changed
}

// The values of Simplex.move.
const (
	stay   = 0 // basic or fixed
	up     = 1
	down   = -1
	either = 2 // free
)

// buffers is scratch memory, which carries nothing from one step to the next.
type buffers struct {
	inverseRow sparse.Packed // the leaving row of B⁻¹, or other row multipliers
	pivotRow   sparse.Packed // inverseRow·[A I], by variable
	packed     sparse.Packed
	column     lu.Vector    // B⁻¹ times the entering column
	other      lu.Vector    // the result of any other solve
	byColumn   []float64    // zero between uses
	marks      sparse.Marks // of byColumn
	byRow      []float64    // zero between uses
	candidates []candidate
	list       []int32
	flags      []bool
	bounds     [][2]float64 // the true bounds, while others stand in for them
	devex      []float64
	sums       []sum
	saved      snapshot
	unitRow    [1]int32
}

// Sparse is the default [Backend]. The solver it returns is a [*Simplex].
func Sparse(ctx context.Context, m *Model) (Solver, error) {
	if err := errors.Join(checkCall(ctx, Limits{}), m.Validate()); err != nil {
		return nil, err
	}
	if err := checkSize(len(m.Vars)+len(m.Rows), countTerms(m.Rows)); err != nil {
		return nil, err
	}
	s := &Simplex{n: len(m.Vars), constant: m.Constant}
	s.chooseScales(ctx, m)
	if ctx.Err() != nil || !s.loadVariables(ctx, m) || !s.loadRows(ctx, m) {
		return nil, ctx.Err()
	}
	return s, nil
}

// loadVariables returns false if the context ends.
func (s *Simplex) loadVariables(ctx context.Context, m *Model) bool {
	n, total := s.n, s.n+len(m.Rows)
	s.vars, s.move = make([]variable, n, total), make([]int8, n, total)
	s.trueCost, s.cost, s.reduced = make([]float64, n, total), make([]float64, n, total), make([]float64, n, total)
	s.costScale = costScale(m, s.scale)
	var padded int
	s.marks, padded = s.marks.Resize(n)
	s.byColumn = make([]float64, padded)
	poll := sparse.Poll{Context: ctx}
	for j := range m.Vars {
		if poll.Ended(1) {
			return false
		}
		v := &m.Vars[j]
		s.vars[j] = variable{state: AtLower, weight: 1, tolerance: primalToleranceAt(s.scale[j])}
		if -v.Lower > v.Upper {
			s.vars[j].state = AtUpper
		}
		s.setBounds(j, v.Lower, v.Upper)
		s.trueCost[j] = v.Objective * s.scale[j] * s.costScale
		s.cost[j] = s.trueCost[j]
	}
	return true
}

// loadRows returns false if the context ends.
func (s *Simplex) loadRows(ctx context.Context, m *Model) bool {
	s.rows.Expect(len(m.Rows), countTerms(m.Rows))
	s.byRow, s.identities = make([]float64, 0, len(m.Rows)), make([]rowIdentity, 0, len(m.Rows))
	poll := sparse.Poll{Context: ctx}
	for i := range m.Rows {
		if poll.Ended(len(m.Rows[i].Terms)) {
			return false
		}
		s.appendRow(&m.Rows[i])
	}
	return s.columns.Transpose(ctx, &s.rows, s.n, 0)
}

func checkSize(variables, entries int) error {
	if variables > maxEntries || entries > maxEntries {
		return fmt.Errorf("%w: more than %d variables and rows, or coefficients", ErrInvalid, maxEntries)
	}
	return nil
}

// height returns the number of rows.
func (s *Simplex) height() int { return len(s.vars) - s.n }

// unit is the value list of a logical's column.
var unit = []float64{1}

// columnOf returns column j of [A I]. It is valid until the next call.
func (s *Simplex) columnOf(j int32) ([]int32, []float64) {
	if int(j) < s.n {
		return s.columns.At(j)
	}
	s.unitRow[0] = j - int32(s.n)
	return s.unitRow[:], unit
}

// uniform returns the next number in [0, 1) of a sequence that is the same for every solver.
func (s *Simplex) uniform() float64 { return float64(s.random.Uint64()>>11) / (1 << 53) }
