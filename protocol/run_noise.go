package protocol

import (
	"fmt"

	"github.com/pprc-go/pprc/he"
)

// measure shows a vector that is about to be sealed to a run that has Input.MeasureNoise.
func (p *Protocol) measure(v he.Ciphertext) error {
	if p.noiseMeter == nil {
		return nil
	}
	return p.noiseMeter(v)
}

// measureNoise keeps the noise of v in the report if it leaves the least room so far. The party
// that is at work gets back the time that this takes.
func (r *run) measureNoise(v he.Ciphertext) error {
	meter, ok := r.user.key.(he.NoiseMeter)
	if !ok {
		return nil
	}
	var spent Cost
	stop := spent.Start()
	bits, room, err := meter.Noise(v)
	stop()
	r.sealer.Wall -= spent.Wall
	r.sealer.CPU -= spent.CPU
	if err != nil {
		return fmt.Errorf("measuring noise: %w", err)
	}
	if r.report.NoiseRoom == 0 || room-bits < r.report.NoiseRoom-r.report.NoiseBits {
		r.report.NoiseBits, r.report.NoiseRoom = bits, room
	}
	return nil
}
