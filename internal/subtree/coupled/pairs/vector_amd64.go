//go:build !purego

package pairs

import "golang.org/x/sys/cpu"

var (
	avx2   = cpu.X86.HasAVX2
	avx512 = cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL && cpu.X86.HasAVX512VPOPCNTDQ
)

//go:noescape
func sumsAVX2(out []int64, matrix []uint64, pieces []Piece)

//go:noescape
func sumsAVX512(out []int64, matrix []uint64, pieces []Piece)

//go:noescape
func crossAVX2(t *Table, f, first int)

//go:noescape
func crossAVX512(t *Table, f, first int)

//go:noescape
func cutAVX512(t *Grid, f, first int) int64
