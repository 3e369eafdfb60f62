#!/usr/bin/env node
import '../dist/learner/cli/main.js';
