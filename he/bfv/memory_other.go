//go:build !linux

package bfv

func adviseHugePages([]uint64) {}
