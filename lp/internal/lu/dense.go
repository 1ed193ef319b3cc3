package lu

import (
	"context"
	"math"

	"github.com/flowtree/flowtree/lp/internal/sparse"
)

// denseKernel finishes a kernel that has filled in, by Gaussian elimination with partial pivoting.
type denseKernel struct {
	rows, columns []int32
	position      []int32   // by row, its place in rows
	matrix        []float64 // by column
}

// factor places the remaining pivots of k in f. It returns false if the context ends.
func (d *denseKernel) factor(ctx context.Context, f *Factor, k *kernel) bool {
	d.load(f, k)
	height, done, first := len(d.rows), 0, f.end
	for c, column := range d.columns {
		if done == height {
			break
		}
		if ctx.Err() != nil {
			return false
		}
		entries := d.matrix[c*height:][:height]
		best := done
		for p := done + 1; p < height; p++ {
			if math.Abs(entries[p]) > math.Abs(entries[best]) {
				best = p
			}
		}
		pivot := entries[best]
		if !(math.Abs(pivot) >= smallestPivot) {
			continue
		}
		d.rows[done], d.rows[best] = d.rows[best], d.rows[done]
		entries[best], entries[done] = entries[done], pivot
		slot := f.placeColumn(d.rows[done], column, pivot)

		k.upper.Reserve(column, done)
		for p, v := range entries[:done] {
			if math.Abs(v) > tiny {
				k.upper.Push(column, first+int32(p), v)
			}
		}
		k.pivotColumn.Clear()
		for p := done + 1; p < height; p++ {
			if entries[p] /= pivot; math.Abs(entries[p]) > tiny {
				k.pivotColumn.Append(d.rows[p], entries[p])
			}
		}
		f.lower.Set(slot, k.pivotColumn.Index, k.pivotColumn.Value)

		for other := c + 1; other < len(d.columns); other++ {
			target := d.matrix[other*height:][:height]
			target[done], target[best] = target[best], target[done]
			if u := target[done]; math.Abs(u) > tiny {
				subtractScaled(target[done+1:], u, entries[done+1:])
				k.cost += (height - done) / 3
			}
		}
		done++
	}
	return true
}

// load copies what is left of the kernel, short columns first.
func (d *denseKernel) load(f *Factor, k *kernel) {
	d.rows, d.columns = d.rows[:0], d.columns[:0]
	d.position = sparse.Resize(d.position, len(f.rowSlot))
	for i, s := range f.rowSlot {
		if s < 0 {
			d.position[i] = int32(len(d.rows))
			d.rows = append(d.rows, int32(i))
		}
	}
	for count := 1; count <= len(d.rows); count++ {
		for c := k.columnsByCount.head(count); c >= 0; c = k.columnsByCount.next[c] {
			d.columns = append(d.columns, c)
		}
	}
	d.matrix = sparse.Resize(d.matrix, len(d.rows)*len(d.columns))
	for c, column := range d.columns {
		index, value := k.columns.At(column)
		for p, i := range index {
			d.matrix[c*len(d.rows)+int(d.position[i])] = value[p]
		}
	}
}

// subtractScaled takes t·x from y.
func subtractScaled(y []float64, t float64, x []float64) {
	for len(y) >= 4 && len(x) >= 4 {
		y[0] -= t * x[0]
		y[1] -= t * x[1]
		y[2] -= t * x[2]
		y[3] -= t * x[3]
		y, x = y[4:], x[4:]
	}
	for i := range y {
		y[i] -= t * x[i]
	}
}
