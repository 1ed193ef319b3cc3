// Package sparse holds the containers that the simplex method and its factorisation share.
// All of them keep their memory when they are emptied, so a warm solver allocates nothing.
package sparse

import (
	"context"
)

// Resize returns a slice of n zeros, in the memory of s if that is large enough.
func Resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return grow(s[:0], n)[:n]
	}
	clear(s[:n])
	return s[:n]
}

// grow is slices.Grow by make, which leaves the pages of a large allocation untouched until they are used.
func grow[T any](s []T, n int) []T {
	if cap(s)-len(s) >= n {
		return s
	}
	return append(make([]T, 0, max(len(s)+n, cap(s)+cap(s)/2)), s...)
}

// Fill returns a slice of n copies of v, in the memory of s if that is large enough.
func Fill[T any](s []T, n int, v T) []T {
	s = grow(s[:0], n)[:n]
	for i := range s {
		s[i] = v
	}
	return s
}

// Packed is a sparse vector as parallel lists of indices and values.
type Packed struct {
	Index []int32
	Value []float64
}

// Clear empties the vector.
func (p *Packed) Clear() { p.Truncate(0) }

// Truncate keeps the first n entries.
func (p *Packed) Truncate(n int) { p.Index, p.Value = p.Index[:n], p.Value[:n] }

// Append adds an entry.
func (p *Packed) Append(i int32, v float64) {
	p.Index = append(p.Index, i)
	p.Value = append(p.Value, v)
}

// Dot returns the scalar product of a sparse vector with the dense vector x.
func Dot(index []int32, value, x []float64) float64 {
	value = value[:len(index)]
	sum := 0.0
	for k, i := range index {
		sum += value[k] * x[i]
	}
	return sum
}

// AddTo adds t times a sparse vector to the dense vector x.
func AddTo(x []float64, t float64, index []int32, value []float64) {
	value = value[:len(index)]
	for k, i := range index {
		x[i] += t * value[k]
	}
}

// One returns 1 for true and 0 for false. Counting with it filters a list without a branch,
// which is several times faster where the outcome is hard to predict.
func One(b bool) int {
	if b {
		return 1
	}
	return 0
}

// Poll lets a long loop notice the end of a context without asking at every step.
type Poll struct {
	Context context.Context
	work    int
}

// Ended counts a step that handles the given number of entries, and now and then asks the context.
func (p *Poll) Ended(entries int) bool {
	const interval = 1 << 10
	if p.work += entries + 1; p.work < interval {
		return false
	}
	p.work = 0
	return p.Context.Err() != nil
}
