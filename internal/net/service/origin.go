package service

// An Origin says which records a load has, so that a holder can tell whether those of its
// workers belong together. Unlike Freshness it never leaves the holder.
type Origin struct {
	// Split names the splits that the files are parts of. It is empty if none is one.
	Split string `json:"split,omitempty"`
	// Shard and Shards are the place that the parts have in them.
	Shard  int `json:"shard,omitempty"`
	Shards int `json:"shards,omitempty"`
	// ByID says that every record was found to be in the shard that a split deals its id to.
	ByID bool `json:"by_id,omitempty"`
	// Digest is that of the records, and 0 if there are none.
	Digest uint64 `json:"digest,string"`
}
