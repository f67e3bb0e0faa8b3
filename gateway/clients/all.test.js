// TestTheNpmPackagesPass starts a gateway and runs this file. One process is quicker than three.
import "./ai.test.js";
import "./anthropic.test.js";
import "./openai.test.js";
