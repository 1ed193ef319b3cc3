package lu

// update records one change of basis. Its transformation R moves the entry of the retired slot to the
// new one and adds to it a combination of other entries, whose multipliers are in Factor.etas.
type update struct {
	from     int32   // the retired slot
	end      int32   // where the multipliers end
	variable int32   // the variable that left
	inverse  float64 // the retired slot's 1/Uₛₛ
}

func (f *Factor) etaStart(k int) int32 {
	if k == 0 {
		return 0
	}
	return f.updates[k-1].end
}

// Update replaces the variable in the given slot with entering, and returns the slot that this takes.
// It needs Room, and rests on the last SolveLeaving, for that slot, and the last SolveEntering, which
// must have given pivot in that slot.
//
// The entering column, as R L⁻¹ a, becomes the last column of U, and row p of the leaving slot becomes
// the last row. Multiplying by Uₚₚ·eₚᵀU⁻¹ clears that row but for its diagonal, which is Uₚₚ·pivot.
func (f *Factor) Update(slot, entering int32, pivot float64) int32 {
	to := f.end
	f.end++
	diagonal := 1 / f.inverse[slot]
	for k, s := range f.leaving.Index {
		if s != slot {
			f.etas.Append(s, f.leaving.Value[k]*diagonal)
		}
	}
	f.updates = append(f.updates, update{slot, int32(len(f.etas.Index)), f.Head[slot], f.inverse[slot]})

	// The spike's entry in the retired slot stays in: solves discard what it yields.
	f.upper.Set(to, f.spike.Index, f.spike.Value)
	for k, s := range f.spike.Index {
		f.upperRows.Push(s, to, f.spike.Value[k])
	}
	f.grown += len(f.spike.Index)
	f.inverse[to], f.inverse[slot] = f.inverse[slot]/pivot, 0
	f.Head[to], f.Head[slot] = entering, -1
	return to
}

// Checkpoint is a state of the factorisation to which Undo can return.
type Checkpoint struct{ updates, wasted, grown int }

// Checkpoint returns the present state.
func (f *Factor) Checkpoint() Checkpoint {
	return Checkpoint{len(f.updates), f.wasted, f.grown}
}

// Undo takes back the updates made since the checkpoint. No Build or AddRow may have come between.
func (f *Factor) Undo(c Checkpoint) {
	for k := len(f.updates) - 1; k >= c.updates; k-- {
		f.end--
		for _, s := range f.upper.Indices(f.end) {
			f.upperRows.Truncate(s, f.upperRows.Len(s)-1)
		}
		f.upper.Release(f.end)
		u := f.updates[k]
		f.inverse[u.from], f.inverse[f.end] = u.inverse, 0
		f.Head[u.from], f.Head[f.end] = u.variable, -1
	}
	f.etas.Truncate(int(f.etaStart(c.updates)))
	f.updates = f.updates[:c.updates]
	f.wasted, f.grown = c.wasted, c.grown
}

// AddRow extends the basis by a row and its logical variable, and returns the slot that this takes, or -1
// if there is no room. The row's entries in the basic columns are given by slot.
//
// With the new row aᵀ placed first, the basis is [1 aᵀ; 0 B], so U gains that row and L nothing.
func (f *Factor) AddRow(logical int32, slots []int32, values []float64) int32 {
	if f.front == 0 {
		return -1
	}
	f.front--
	s := f.front
	f.slotRow[s] = int32(len(f.rowSlot))
	f.rowSlot = append(f.rowSlot, s)
	f.Head[s], f.inverse[s] = logical, 1
	f.upperRows.Set(s, slots, values)
	for k, column := range slots {
		f.upper.Push(column, s, values[k])
	}
	f.entries += len(slots)
	return s
}
