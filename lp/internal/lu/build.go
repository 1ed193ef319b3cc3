package lu

import (
	"context"
	"math"

	"github.com/flowtree/flowtree/lp/internal/sparse"
)

// builder is the working memory of Build. Its columns are numbered by their place in variables.
type builder struct {
	variables  []int32      // the basic variables that are not logicals
	columnSlot []int32      // -1 until the column is pivoted
	columns    sparse.Lists // the columns without the rows of the logicals
	rows       sparse.Lists // the same by row
	rowCount   []int32      // entries in columns that are not yet pivoted
	count      []int32      // entries in rows that are not yet pivoted
	stack      []int32
	entries    sparse.Packed
	kernel     kernel
}

// Build factors the basis made of the variables in basic, for the matrix with the given columns and number
// of rows. The list need not be a basis: variables that depend on others are left out, and logicals fill
// the gaps, so the caller reads the outcome from Head. A pivot is at least threshold times the largest
// entry of its column. If the context ends, Build returns false and must be called again before any solve.
func (f *Factor) Build(ctx context.Context, a *sparse.Lists, rows int, basic []int32, threshold float64) bool {
	f.layOut(rows)
	b, n := &f.builder, int32(a.Count())
	b.variables = b.variables[:0]
	for _, j := range basic {
		if j >= n {
			f.place(j-n, j, 1)
		} else {
			b.variables = append(b.variables, j)
		}
	}
	f.columns = f.end
	if ctx.Err() != nil || !f.gather(ctx, a) {
		return false
	}
	f.pivotColumnSingletons()
	f.pivotRowSingletons()
	kernelStart := f.end
	if !b.kernel.factor(ctx, f, threshold) {
		return false
	}
	for i, s := range f.rowSlot {
		if s < 0 {
			f.place(int32(i), n+int32(i), 1)
		}
	}
	f.built = f.end
	return f.assemble(ctx, a, kernelStart)
}

// layOut empties the factorisation and sizes it for the number of rows.
func (f *Factor) layOut(rows int) {
	newRows, updates := 64+rows/4, min(120+rows/8, 1000)
	f.front, f.end = int32(newRows), int32(newRows)
	f.capacity = int32(newRows + rows + updates)
	var slots int
	f.marks, slots = f.marks.Resize(int(f.capacity))
	f.work = sparse.Resize(f.work, slots)
	f.inverse = sparse.Resize(f.inverse, slots)
	f.Head = sparse.Fill(f.Head, slots, -1)
	f.slotRow = sparse.Resize(f.slotRow, slots)
	f.rowSlot = sparse.Fill(f.rowSlot, rows, -1)
	f.lower.Reset(slots)
	f.upper.Reset(slots)
	f.updates = f.updates[:0]
	f.etas.Clear()
	f.wasted, f.grown = 0, 0
}

// place gives the next slot to a pivot.
func (f *Factor) place(row, variable int32, pivot float64) int32 {
	s := f.end
	f.end++
	f.rowSlot[row], f.slotRow[s] = s, row
	f.Head[s], f.inverse[s] = variable, 1/pivot
	return s
}

// placeColumn is place for one of the builder's columns.
func (f *Factor) placeColumn(row, column int32, pivot float64) int32 {
	s := f.place(row, f.builder.variables[column], pivot)
	f.builder.columnSlot[column] = s
	return s
}

// gather copies the part of the basis that the logicals leave to be factored.
// It returns false if the context ends.
func (f *Factor) gather(ctx context.Context, a *sparse.Lists) bool {
	b, poll := &f.builder, sparse.Poll{Context: ctx}
	b.columns.Reset(len(b.variables))
	b.columnSlot = sparse.Fill(b.columnSlot, len(b.variables), -1)
	b.count = sparse.Resize(b.count, len(b.variables))
	b.rowCount = sparse.Resize(b.rowCount, len(f.rowSlot))
	for c, j := range b.variables {
		b.entries.Clear()
		index, value := a.At(j)
		if poll.Ended(len(index)) {
			return false
		}
		for k, i := range index {
			if f.rowSlot[i] < 0 {
				b.entries.Append(i, value[k])
				b.rowCount[i]++
			}
		}
		b.columns.Set(int32(c), b.entries.Index, b.entries.Value)
		b.count[c] = int32(len(b.entries.Index))
	}
	return b.rows.Transpose(ctx, &b.columns, len(f.rowSlot), 0)
}

// pivotColumnSingletons pivots on columns with one entry left, which adds nothing to L.
func (f *Factor) pivotColumnSingletons() {
	b := &f.builder
	b.stack = b.stack[:0]
	for c, count := range b.count {
		if count == 1 {
			b.stack = append(b.stack, int32(c))
		}
	}
	for next := 0; next < len(b.stack); next++ {
		c := b.stack[next]
		index, value := b.columns.At(c)
		for k, i := range index {
			if f.rowSlot[i] >= 0 || math.Abs(value[k]) < smallestPivot {
				continue
			}
			f.placeColumn(i, c, value[k])
			for _, other := range b.rows.Indices(i) {
				if b.count[other]--; b.count[other] == 1 {
					b.stack = append(b.stack, other)
				}
			}
			break
		}
	}
}

// pivotRowSingletons pivots on rows with one entry left, which changes no other column.
// Until assemble, the entries of L are indexed by row.
func (f *Factor) pivotRowSingletons() {
	b := &f.builder
	b.stack = b.stack[:0]
	for i, count := range b.rowCount {
		if count == 1 && f.rowSlot[i] < 0 {
			b.stack = append(b.stack, int32(i))
		}
	}
	for next := 0; next < len(b.stack); next++ {
		row := b.stack[next]
		columns, pivots := b.rows.At(row)
		for p, c := range columns {
			if b.columnSlot[c] >= 0 || math.Abs(pivots[p]) < smallestPivot {
				continue
			}
			s := f.placeColumn(row, c, pivots[p])
			b.entries.Clear()
			index, value := b.columns.At(c)
			for k, i := range index {
				if f.rowSlot[i] >= 0 {
					continue
				}
				b.entries.Append(i, value[k]/pivots[p])
				if b.rowCount[i]--; b.rowCount[i] == 1 {
					b.stack = append(b.stack, i)
				}
			}
			f.lower.Set(s, b.entries.Index, b.entries.Value)
			break
		}
	}
}

// assemble turns the pivots into L and U by slot. Above the kernel, U is the matrix itself.
// It returns false if the context ends.
func (f *Factor) assemble(ctx context.Context, a *sparse.Lists, kernelStart int32) bool {
	b, poll := &f.builder, sparse.Poll{Context: ctx}
	f.entries = 0
	lowerEntries := 0
	for c, s := range b.columnSlot {
		if s < 0 {
			continue
		}
		b.entries.Clear()
		above := min(s, kernelStart)
		index, value := a.At(b.variables[c])
		if poll.Ended(len(index)) {
			return false
		}
		for k, i := range index {
			if at := f.rowSlot[i]; at < above {
				b.entries.Append(at, value[k])
			}
		}
		if s >= kernelStart {
			index, value = b.kernel.upper.At(int32(c))
			b.entries.Index = append(b.entries.Index, index...)
			b.entries.Value = append(b.entries.Value, value...)
		}
		f.upper.Set(s, b.entries.Index, b.entries.Value)
		f.entries += len(b.entries.Index)

		index = f.lower.Indices(s)
		for k, i := range index {
			index[k] = f.rowSlot[i]
		}
		lowerEntries += len(index)
	}
	f.buildCost = 10*len(f.work) + 40*len(b.variables) + 8*(f.entries+lowerEntries) + b.kernel.cost
	return f.lowerRows.Transpose(ctx, &f.lower, len(f.work), 0) && f.upperRows.Transpose(ctx, &f.upper, len(f.work), 4)
}
