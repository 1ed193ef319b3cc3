// Package presolve turns a mixed-integer minimisation into a smaller and tighter one.
package presolve
