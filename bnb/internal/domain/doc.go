// Package domain keeps the bounds of variables, tightens them from linear rows, and undoes that again.
package domain
