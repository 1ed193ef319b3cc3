// Package lp builds and solves linear programs, and reads and writes them as MPS files.
package lp
