// Package lu factors a simplex basis, solves with it and keeps it up to date.
//
// The basis B is a choice of columns of [A I]. Variable j < n is column j of A, and variable n+i is the
// unit column of row i, its logical. Rows and basic variables are paired by the pivots, and each pair has
// a slot. In the order of the slots,
//
//	Rₖ ⋯ R₁ L⁻¹ B = U
//
// with L unit lower triangular, U upper triangular, and one row transformation R for each Forrest–Tomlin
// update. Slots are laid out as
//
//	| room for new rows | logicals | singletons | Markowitz kernel | updates | room for updates |
//
// An update retires the slot of the leaving variable and takes the next one on the right. A new row takes
// the next one on the left. Neither moves or deletes an entry: what a solve leaves in a retired slot is
// thrown away. So U stays triangular as stored, and updates can be undone.
package lu

import (
	"github.com/flowtree/flowtree/lp/internal/sparse"
)

const (
	// tiny is the size below which a computed entry is taken for rounding noise.
	tiny = 1e-14
	// smallestPivot is the size below which a column counts as dependent on the others.
	smallestPivot = 1e-10
)

// Factor is the factorisation of one basis. The zero value is ready for Build.
type Factor struct {
	// Head is the basic variable of each slot in use, and -1 elsewhere. Callers only read it.
	Head []int32

	rowSlot []int32   // the slot in which a row enters a solve
	slotRow []int32   // its inverse
	inverse []float64 // 1/Uₛₛ, and 0 in a slot that is not in use

	front    int32 // first slot in use
	columns  int32 // first slot after the logicals
	built    int32 // first slot after those that Build filled
	end      int32 // first slot after the updates
	capacity int32

	lower, lowerRows sparse.Lists // L without its diagonal, by column and by row
	upper, upperRows sparse.Lists // U likewise
	updates          []update
	etas             sparse.Packed // the entries of all R, end to end

	spike   sparse.Packed // R L⁻¹ a of the last entering column
	leaving sparse.Packed // eᵀ U⁻¹ of the last leaving slot

	marks sparse.Marks // clear between calls
	work  []float64    // zero between calls

	buildCost int // estimated operations of the last Build
	wasted    int // estimated operations that solves have spent on updates since
	grown     int // entries that updates have added to U
	entries   int // entries of U when it was built

	builder builder
}

// Vector is the result of a solve: dense by slot, with a list of its nonzeros.
// The zero value is ready for use. A solve overwrites it.
type Vector struct {
	Slots []int32
	Value []float64

	typicalWork int  // a moving average of the operations of recent solves
	dense       bool // the next solve is expected to touch most blocks
}

// reset makes v a zero vector with the given number of slots.
func (v *Vector) reset(slots int) {
	switch {
	case len(v.Value) < slots:
		v.Value = sparse.Resize(v.Value, slots)
		v.Slots = sparse.Resize(v.Slots, slots+1)
	case 8*len(v.Slots) > len(v.Value):
		clear(v.Value)
	default:
		for _, s := range v.Slots {
			v.Value[s] = 0
		}
	}
	v.Slots = v.Slots[:0]
}

// InUse returns the part of Head that holds every basic variable, and the slot at which it starts.
func (f *Factor) InUse() (first int, heads []int32) { return int(f.front), f.Head[f.front:f.end] }

// Updates returns the number of updates since Build.
func (f *Factor) Updates() int { return len(f.updates) }

// Room returns the number of further updates that fit.
func (f *Factor) Room() int { return int(f.capacity - f.end) }

// Worn reports whether the updates have slowed the solves by more than it would cost to build again,
// given that the caller would then spend overhead operations of its own.
func (f *Factor) Worn(overhead int) bool {
	return f.Room() == 0 || f.wasted > f.buildCost+overhead
}
