package analyzer

// RunConfig returns the priority that libxdp gives Programs[program], and the verdicts after which it runs the next
// program. They are libxdp's defaults unless the object declares others, with XDP_RUN_CONFIG.
func (o *Object) RunConfig(program int) (priority uint32, proceed []string, declared bool) {
	config := o.elf.Programs[program].RunConfig()
	priority, given := config["priority"]
	if !given {
		priority = 50
	}
	proceed = []string{}
	for _, verdict := range Verdicts("xdp") {
		if n, given := config[verdict]; n != 0 || !given && verdict == "XDP_PASS" {
			proceed = append(proceed, verdict)
		}
	}
	return priority, proceed, config != nil
}
