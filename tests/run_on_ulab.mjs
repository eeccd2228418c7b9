// Runs the Python on stdin in MicroPython with ulab, as built for WebAssembly.
// Arguments: the build's folder, then folders whose .py files it may import.
import { readFileSync, readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";

const [build, ...packages] = process.argv.slice(2);
const { loadMicroPython } = await import(pathToFileURL(join(build, "micropython.mjs")));
const python = await loadMicroPython({ url: join(build, "micropython-ulab.wasm") });
for (const folder of packages) {
    python.FS.mkdir(`/${basename(folder)}`);
    for (const name of readdirSync(folder).filter((name) => name.endsWith(".py"))) {
        python.FS.writeFile(`/${basename(folder)}/${name}`, readFileSync(join(folder, name)));
    }
}
python.runPython(readFileSync(0, "utf8"));
