package lu

import (
	"context"
	"math"
	"slices"

	"github.com/flowtree/flowtree/lp/internal/sparse"
)

const (
	// searchLength is the number of rows and columns that the pivot search compares.
	searchLength = 4
	// denseShare is the density from which the rest of the kernel is factored as a dense matrix.
	denseShare = 0.3
)

// kernel eliminates what the singletons leave of the basis. Among the entries that are large enough in
// their column, it pivots on one with a low Markowitz count (row entries − 1)·(column entries − 1),
// which bounds the fill-in.
type kernel struct {
	columns sparse.Lists // the entries not yet eliminated
	rows    sparse.Lists // their pattern by row; the values are unused
	upper   sparse.Lists // by column, the entries of U so far, indexed by slot
	largest []float64    // by column, the largest magnitude, or 0 if it has to be found again

	columnsByCount, rowsByCount buckets
	entries                     int
	threshold                   float64
	cost                        int // estimated operations

	pivotColumn sparse.Packed // the multipliers of the present step
	pivotRow    []int32
	multiplier  []float64 // the same by row; zero between steps
	hit         []bool    // by row: the column being updated has an entry here
	dense       denseKernel
}

// factor places the pivots of the kernel in f. It returns false if the context ends.
func (k *kernel) factor(ctx context.Context, f *Factor, threshold float64) bool {
	k.threshold, k.cost = threshold, 0
	if int(f.end-f.columns) == len(f.builder.variables) {
		return true
	}
	if !k.load(ctx, f) {
		return false
	}
	for k.columnsByCount.size > 0 && k.rowsByCount.size > 0 {
		if ctx.Err() != nil {
			return false
		}
		if float64(k.entries) > denseShare*float64(k.columnsByCount.size)*float64(k.rowsByCount.size) {
			return k.dense.factor(ctx, f, k)
		}
		row, column := k.choosePivot()
		if column < 0 {
			break
		}
		k.eliminate(f, row, column)
	}
	return true
}

// load copies the part of the basis that has no pivots yet. It returns false if the context ends.
func (k *kernel) load(ctx context.Context, f *Factor) bool {
	b, rows := &f.builder, len(f.rowSlot)
	columns := len(b.variables)
	k.columns.Reset(columns)
	k.upper.Reset(columns)
	k.largest = sparse.Resize(k.largest, columns)
	k.multiplier = sparse.Resize(k.multiplier, rows)
	k.hit = sparse.Resize(k.hit, rows)
	k.columnsByCount.reset(columns, rows)
	k.rowsByCount.reset(rows, columns)
	k.entries = 0
	for c := range int32(columns) {
		if b.columnSlot[c] >= 0 {
			continue
		}
		index, value := b.columns.At(c)
		k.columns.Reserve(c, 2*int(b.count[c]))
		for p, i := range index {
			if f.rowSlot[i] < 0 {
				k.columns.Push(c, i, value[p])
			}
		}
		k.entries += k.columns.Len(c)
		k.columnsByCount.insert(c, k.columns.Len(c))
	}
	if !k.rows.Transpose(ctx, &k.columns, rows, 4) {
		return false
	}
	for i := range int32(rows) {
		if f.rowSlot[i] < 0 {
			k.rowsByCount.insert(i, k.rows.Len(i))
		}
	}
	k.cost = 10 * k.entries
	return true
}

// smallestAllowed returns the least magnitude that a pivot in the column may have.
func (k *kernel) smallestAllowed(column int32) float64 {
	if k.largest[column] == 0 {
		largest := 0.0
		_, value := k.columns.At(column)
		for _, v := range value {
			if a := math.Abs(v); a > largest {
				largest = a
			}
		}
		k.largest[column] = largest
	}
	return k.threshold*k.largest[column] + smallestPivot
}

// choosePivot searches the shortest columns and rows. It returns -1 if no entry will do.
func (k *kernel) choosePivot() (row, column int32) {
	row, column = -1, -1
	best, searched := int64(math.MaxInt64), 0
	for count := 1; count <= max(k.rowsByCount.size, k.columnsByCount.size); count++ {
		others := int64(count - 1)
		for c := k.columnsByCount.head(count); c >= 0; c = k.columnsByCount.next[c] {
			allowed := k.smallestAllowed(c)
			index, value := k.columns.At(c)
			for p, i := range index {
				if merit := others * int64(k.rows.Len(i)-1); merit < best && math.Abs(value[p]) >= allowed {
					best, row, column = merit, i, c
				}
			}
			if searched++; column >= 0 && (searched >= searchLength || best <= others*others) {
				return row, column
			}
		}
		for i := k.rowsByCount.head(count); i >= 0; i = k.rowsByCount.next[i] {
			for _, c := range k.rows.Indices(i) {
				merit := others * int64(k.columns.Len(c)-1)
				if merit >= best {
					continue
				}
				index, value := k.columns.At(c)
				if math.Abs(value[slices.Index(index, i)]) >= k.smallestAllowed(c) {
					best, row, column = merit, i, c
				}
			}
			if searched++; column >= 0 && (searched >= searchLength || best <= others*(others+1)) {
				return row, column
			}
		}
	}
	return row, column
}

// eliminate makes one step of Gaussian elimination.
func (k *kernel) eliminate(f *Factor, row, column int32) {
	pivot := k.take(column, row)
	slot := f.placeColumn(row, column, pivot)
	k.columnsByCount.remove(column)
	k.rowsByCount.remove(row)

	k.pivotColumn.Clear()
	index, value := k.columns.At(column)
	for p, i := range index {
		k.multiplier[i] = value[p] / pivot
		k.pivotColumn.Append(i, k.multiplier[i])
		k.rows.Remove(i, slices.Index(k.rows.Indices(i), column))
	}
	k.entries -= len(index)
	f.lower.Set(slot, k.pivotColumn.Index, k.pivotColumn.Value)

	k.pivotRow = append(k.pivotRow[:0], k.rows.Indices(row)...)
	for _, c := range k.pivotRow {
		if c == column {
			continue
		}
		u := k.take(c, row)
		k.upper.Push(c, slot, u)
		k.subtract(c, u)
		k.largest[c] = 0
		k.columnsByCount.move(c, k.columns.Len(c))
	}
	for _, i := range k.pivotColumn.Index {
		k.multiplier[i] = 0
		k.rowsByCount.move(i, k.rows.Len(i))
	}
	k.cost += 100 + 20*(len(k.pivotRow)+len(k.pivotColumn.Index))
}

// take removes an entry from its column and returns it.
func (k *kernel) take(column, row int32) float64 {
	index, value := k.columns.At(column)
	p := slices.Index(index, row)
	v := value[p]
	k.columns.Remove(column, p)
	k.entries--
	return v
}

// subtract takes u times the multipliers from the column.
func (k *kernel) subtract(column int32, u float64) {
	if len(k.pivotColumn.Index) == 0 {
		return
	}
	index, value := k.columns.At(column)
	k.cost += 2 * (len(index) + len(k.pivotColumn.Index))
	for p := len(index) - 1; p >= 0; p-- {
		i := index[p]
		m := k.multiplier[i]
		if m == 0 {
			continue
		}
		k.hit[i] = true
		if value[p] -= u * m; math.Abs(value[p]) <= tiny {
			k.columns.Remove(column, p)
			k.rows.Remove(i, slices.Index(k.rows.Indices(i), column))
			k.entries--
		}
	}
	for p, i := range k.pivotColumn.Index {
		if k.hit[i] {
			k.hit[i] = false
		} else if fill := -u * k.pivotColumn.Value[p]; math.Abs(fill) > tiny {
			k.columns.Push(column, i, fill)
			k.rows.Push(i, column, 0)
			k.entries++
		}
	}
}

// buckets keeps items in doubly linked lists, one for each count.
type buckets struct {
	first          []int32 // by count
	next, previous []int32 // by item; the first of a list has previous -1-count
	size           int
}

func (b *buckets) reset(items, largestCount int) {
	b.first = sparse.Fill(b.first, largestCount+1, -1)
	b.next = sparse.Resize(b.next, items)
	b.previous = sparse.Resize(b.previous, items)
	b.size = 0
}

func (b *buckets) head(count int) int32 {
	if count >= len(b.first) {
		return -1
	}
	return b.first[count]
}

func (b *buckets) insert(item int32, count int) {
	next := b.first[count]
	b.first[count], b.next[item], b.previous[item] = item, next, int32(-1-count)
	if next >= 0 {
		b.previous[next] = item
	}
	b.size++
}

func (b *buckets) remove(item int32) {
	next, previous := b.next[item], b.previous[item]
	if previous >= 0 {
		b.next[previous] = next
	} else {
		b.first[-1-previous] = next
	}
	if next >= 0 {
		b.previous[next] = previous
	}
	b.size--
}

func (b *buckets) move(item int32, count int) {
	b.remove(item)
	b.insert(item, count)
}
