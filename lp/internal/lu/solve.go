package lu

import (
	"math"

	"github.com/flowtree/flowtree/lp/internal/sparse"
)

const block = sparse.Block

// Solve sets v to B⁻¹a, for a column a given by rows and values. A row may appear more than once.
func (f *Factor) Solve(v *Vector, rows []int32, values []float64) {
	f.forward(v, rows, values)
	f.solveUpper(v)
}

// SolveEntering is Solve for the column that the next Update brings into the basis.
func (f *Factor) SolveEntering(v *Vector, rows []int32, values []float64) {
	f.forward(v, rows, values)
	f.spike.Clear()
	for b := f.marks.Next(0); b >= 0; b = f.marks.Next(b + 1) {
		for k, t := range (*[block]float64)(v.Value[b*block:]) {
			if math.Abs(t) > tiny {
				f.spike.Append(int32(b*block+k), t)
			}
		}
	}
	f.solveUpper(v)
}

// forward sets v to R L⁻¹ a, and marks its nonzeros.
func (f *Factor) forward(v *Vector, rows []int32, values []float64) {
	v.reset(len(f.work))
	x, marks := v.Value, f.marks
	for k, i := range rows {
		s := f.rowSlot[i]
		x[s] += values[k]
		marks.Set(s)
	}
	for b := marks.Next(int(f.columns) / block); b >= 0; b = marks.Next(b + 1) {
		for s := int32(b * block); s < int32(b*block+block); s++ {
			if t := x[s]; math.Abs(t) > tiny {
				index, value := f.lower.At(s)
				marks.AddTo(x, -t, index, value)
			}
		}
	}
	start := int32(0)
	for k := range f.updates {
		u := &f.updates[k]
		t := x[u.from] + sparse.Dot(f.etas.Index[start:u.end], f.etas.Value[start:u.end], x)
		x[u.from] = 0
		if math.Abs(t) > tiny {
			to := f.built + int32(k)
			x[to] = t
			marks.Set(to)
		}
		start = u.end
	}
	f.wasted += int(start) + 4*len(f.updates)
}

// solveUpper applies U⁻¹ to the marked vector v, lists its nonzeros and clears the marks.
func (f *Factor) solveUpper(v *Vector) {
	if v.dense {
		f.solveUpperDense(v)
		return
	}
	x, marks, inverse := v.Value, f.marks, f.inverse
	slots, count, work := v.Slots[:cap(v.Slots)], 0, 0
	b := marks.Previous(int(f.end) / block)
	for ; b >= int(f.columns)/block; b = marks.Previous(b - 1) {
		for s := int32(b*block + block - 1); s >= int32(b*block); s-- {
			if x[s] == 0 {
				continue
			}
			t := x[s] * inverse[s]
			if math.Abs(t) <= tiny {
				x[s] = 0
				continue
			}
			x[s] = t
			slots[count] = s
			count++
			index, value := f.upper.At(s)
			marks.AddTo(x, -t, index, value)
			work += len(index)
		}
		marks[b] = 0
	}
	for ; b >= 0; b = marks.Previous(b - 1) {
		count += list(slots[count:], x[b*block:][:block], inverse[b*block:], int32(b*block))
		marks[b] = 0
	}
	f.conclude(v, count, work)
}

// solveUpperDense is solveUpper without the marks, which cost more than they save once most are set.
func (f *Factor) solveUpperDense(v *Vector) {
	x, inverse := v.Value[:f.end], f.inverse[:f.end]
	slots, count, work := v.Slots[:cap(v.Slots)], 0, 0
	for s := len(x) - 1; s >= int(f.columns); s-- {
		t := x[s] * inverse[s]
		if math.Abs(t) <= tiny {
			x[s] = 0
			continue
		}
		x[s] = t
		slots[count] = int32(s)
		count++
		index, value := f.upper.At(int32(s))
		sparse.AddTo(x, -t, index, value)
		work += len(index)
	}
	count += list(slots[count:], x[f.front:f.columns], inverse[f.front:f.columns], f.front)
	clear(f.marks)
	f.conclude(v, count, work)
}

// list finishes a run of logicals, whose columns are units, that starts at slot first. It clears the values
// that are noise or in retired slots, writes the other slots to slots and returns their number.
func list(slots []int32, values, inverse []float64, first int32) int {
	count := 0
	inverse = inverse[:len(values)]
	for k, t := range values {
		keep := sparse.One(math.Abs(t*inverse[k]) > tiny)
		values[k] = t * float64(keep)
		slots[count] = first + int32(k)
		count += keep
	}
	return count
}

// conclude records that a solve gave count nonzeros, and chooses the method for the next into this vector.
func (f *Factor) conclude(v *Vector, count, work int) {
	v.Slots = v.Slots[:count]
	v.typicalWork += (work - v.typicalWork) / 4
	v.dense = v.typicalWork > int(f.end-f.front)
	f.charge(work)
}

// charge counts the share of work on U that is due to the updates.
func (f *Factor) charge(work int) {
	f.wasted += int(float64(work) * float64(f.grown) / float64(f.grown+f.entries+1))
}

// SolveLeaving sets y, by row, to the row of B⁻¹ for the slot that the next Update takes out of the basis.
func (f *Factor) SolveLeaving(y *sparse.Packed, slot int32) {
	f.work[slot] = 1
	f.marks.Set(slot)
	f.solveUpperTransposed(int(slot)/block, &f.leaving)
	f.backward(y)
}

// SolveTransposed sets y, by row, to B⁻ᵀc, where c holds the costs of the basic variables.
func (f *Factor) SolveTransposed(y *sparse.Packed, costs []float64) {
	for s := f.front; s < f.end; s++ {
		if j := f.Head[s]; j >= 0 && costs[j] != 0 {
			f.work[s] = costs[j]
			f.marks.Set(s)
		}
	}
	f.solveUpperTransposed(0, y)
	f.backward(y)
}

// solveUpperTransposed applies U⁻ᵀ to the work vector, from block first on, and copies the result to out.
func (f *Factor) solveUpperTransposed(first int, out *sparse.Packed) {
	x, marks, work := f.work, f.marks, 0
	out.Clear()
	for b := marks.Next(first); b >= 0; b = marks.Next(b + 1) {
		for s := int32(b * block); s < int32(b*block+block); s++ {
			if x[s] == 0 {
				continue
			}
			t := x[s] * f.inverse[s]
			if math.Abs(t) <= tiny {
				x[s] = 0
				continue
			}
			x[s] = t
			out.Append(s, t)
			index, value := f.upperRows.At(s)
			marks.AddTo(x, -t, index, value)
			work += len(index)
		}
	}
	f.charge(work)
}

// backward applies L⁻ᵀRᵀ to the work vector and moves the result to y, by row.
func (f *Factor) backward(y *sparse.Packed) {
	x, marks := f.work, f.marks
	for k := len(f.updates) - 1; k >= 0; k-- {
		to := f.built + int32(k)
		t := x[to]
		if t == 0 {
			continue
		}
		x[to] = 0
		u, start := &f.updates[k], f.etaStart(k)
		x[u.from] = t
		marks.Set(u.from)
		marks.AddTo(x, t, f.etas.Index[start:u.end], f.etas.Value[start:u.end])
		f.wasted += int(u.end - start)
	}
	y.Clear()
	for b := marks.Previous(int(f.end) / block); b >= 0; b = marks.Previous(b - 1) {
		for s := int32(b*block + block - 1); s >= int32(b*block); s-- {
			t := x[s]
			x[s] = 0
			if math.Abs(t) > tiny {
				y.Append(f.slotRow[s], t)
				index, value := f.lowerRows.At(s)
				marks.AddTo(x, -t, index, value)
			}
		}
		marks[b] = 0
	}
}
