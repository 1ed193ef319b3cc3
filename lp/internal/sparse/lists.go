package sparse

import (
	"context"
)

// Lists is a sparse matrix as numbered lists of (index, value) entries in one arena.
// A list that outgrows its room moves to the end of the arena, where it gets twice as much.
type Lists struct {
	spans []span
	index []int32
	value []float64
}

// span places a list at [start, end) with room up to limit.
type span struct{ start, end, limit int32 }

// Reset makes n empty lists.
func (l *Lists) Reset(n int) {
	l.spans = Resize(l.spans, n)
	l.index, l.value = l.index[:0], l.value[:0]
}

// Add appends an empty list and returns its number.
func (l *Lists) Add() int32 {
	l.spans = append(l.spans, span{})
	return int32(len(l.spans) - 1)
}

// Count returns the number of lists.
func (l *Lists) Count() int { return len(l.spans) }

// Len returns the number of entries of list k.
func (l *Lists) Len(k int32) int { return int(l.spans[k].end - l.spans[k].start) }

// At returns the entries of list k. They may be changed in place, and are valid until any list grows.
func (l *Lists) At(k int32) ([]int32, []float64) {
	s := l.spans[k]
	return l.index[s.start:s.end], l.value[s.start:s.end]
}

// Indices returns the indices of list k, as At does.
func (l *Lists) Indices(k int32) []int32 {
	s := l.spans[k]
	return l.index[s.start:s.end]
}

// Push appends an entry to list k.
func (l *Lists) Push(k, i int32, v float64) {
	s := &l.spans[k]
	if s.end == s.limit {
		l.Reserve(k, int(s.end-s.start)+4)
	}
	l.index[s.end], l.value[s.end] = i, v
	s.end++
}

// Set replaces list k with a copy of the given entries.
func (l *Lists) Set(k int32, index []int32, value []float64) {
	start := int32(len(l.index))
	l.index, l.value = append(l.index, index...), append(l.value, value...)
	end := int32(len(l.index))
	l.spans[k] = span{start, end, end}
}

// Reserve makes room for extra more entries in list k.
func (l *Lists) Reserve(k int32, extra int) {
	s := &l.spans[k]
	if int(s.limit-s.end) >= extra {
		return
	}
	start, size := len(l.index), int(s.end-s.start)
	l.extend(size + extra)
	copy(l.index[start:], l.index[s.start:s.end])
	copy(l.value[start:], l.value[s.start:s.end])
	*s = span{int32(start), int32(start + size), int32(len(l.index))}
}

func (l *Lists) extend(n int) {
	l.index = grow(l.index, n)[:len(l.index)+n]
	l.value = grow(l.value, n)[:len(l.value)+n]
}

// Remove deletes the entry at position p of list k, putting the last entry in its place.
func (l *Lists) Remove(k int32, p int) {
	s := &l.spans[k]
	s.end--
	at := s.start + int32(p)
	l.index[at], l.value[at] = l.index[s.end], l.value[s.end]
}

// Truncate keeps the first n entries of list k.
func (l *Lists) Truncate(k int32, n int) { l.spans[k].end = l.spans[k].start + int32(n) }

// Keep deletes the lists k with drop[k] and renumbers the others.
// The lists must lie in the arena in the order of their numbers.
func (l *Lists) Keep(drop []bool) {
	kept, at := l.spans[:0], int32(0)
	for k, s := range l.spans {
		if drop[k] {
			continue
		}
		end := at + s.end - s.start
		if at != s.start {
			copy(l.index[at:], l.index[s.start:s.end])
			copy(l.value[at:], l.value[s.start:s.end])
		}
		kept = append(kept, span{at, end, end})
		at = end
	}
	l.spans, l.index, l.value = kept, l.index[:at], l.value[:at]
}

// Transpose makes l the transpose of src, in n lists. A list that is not empty gets spare room for
// a quarter as many entries again, and for spare more. It returns false if the context ends.
func (l *Lists) Transpose(ctx context.Context, src *Lists, n, spare int) bool {
	l.Reset(n)
	spans, poll := l.spans, Poll{Context: ctx}
	for _, s := range src.spans {
		if poll.Ended(int(s.end - s.start)) {
			return false
		}
		for _, i := range src.index[s.start:s.end] {
			spans[i].limit++
		}
	}
	at := int32(0)
	for i := range spans {
		if size := spans[i].limit; size > 0 {
			limit := at + size + size/4 + int32(spare)
			spans[i] = span{at, at, limit}
			at = limit
		}
	}
	l.extend(int(at))
	index, value := l.index, l.value[:len(l.index)]
	for k, s := range src.spans {
		if s.start == s.end {
			continue
		}
		if poll.Ended(int(s.end - s.start)) {
			return false
		}
		from := src.value[s.start:s.end]
		for p, i := range src.index[s.start:s.end] {
			to := &spans[i]
			index[to.end], value[to.end] = int32(k), from[p]
			to.end++
		}
	}
	return true
}

// Release empties list k, and gives its room back if it is the last in the arena.
func (l *Lists) Release(k int32) {
	if s := l.spans[k]; int(s.limit) == len(l.index) {
		l.index, l.value = l.index[:s.start], l.value[:s.start]
	}
	l.spans[k] = span{}
}

// Expect allocates at once the memory for that many more lists and entries.
func (l *Lists) Expect(lists, entries int) {
	l.spans = grow(l.spans, lists)
	l.index, l.value = grow(l.index, entries), grow(l.value, entries)
}
