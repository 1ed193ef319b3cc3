//go:build !purego

package pairs

import "golang.org/x/sys/cpu"

var vector = cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL && cpu.X86.HasAVX512VPOPCNTDQ

//go:noescape
func sumsVector(out []int64, matrix []uint64, pieces []Piece)

//go:noescape
func crossVector(t *Table, f, first int)

//go:noescape
func cutVector(t *Grid, f, first int) int64
