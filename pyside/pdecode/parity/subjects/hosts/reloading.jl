# What host.jl needs under `--watch`: which files a port has read, and whether it can be loaded again in this Julia.
# Code in a new module replaces the old, unless the old one changed something that lies outside of it.
module Reloading

const LOG = ENV["PDECODE_WATCH"]
const PACKAGE_FILES = Dict{String,Float64}()  # of packages under development, with the times of their last change

note(path) = open(log -> println(log, path), LOG, "a")

push!(Base.include_callbacks, (_, path) -> note(path))

is_installed(path) =
    any(folder -> startswith(path, folder), [Sys.STDLIB; joinpath.(DEPOT_PATH, "packages")]) ||
    occursin(joinpath("share", "julia", "stdlib"), path)

"Call this whenever the port may have loaded a package."
function note_packages()
    project = something(Base.active_project(), "")
    files = [project, joinpath(dirname(project), "Manifest.toml")]
    for package in values(Base.loaded_modules)
        entry = pathof(package)
        (isnothing(entry) || is_installed(entry)) && continue
        for (folder, _, names) in walkdir(dirname(entry))
            append!(files, joinpath.(folder, filter(endswith(".jl"), names)))
        end
    end
    for file in filter(isfile, files)
        get!(PACKAGE_FILES, file, mtime(file))
        note(file)
    end
end

"Before Julia 1.12 each function has a table of its own."
function method_tables()
    isdefined(Core, :methodtable) && return [Core.methodtable]
    tables, seen, waiting = Base.IdSet{Any}(), Base.IdSet{Module}(), collect(values(Base.loaded_modules))
    while !isempty(waiting)
        home = pop!(waiting)
        home in seen && continue
        push!(seen, home)
        for name in names(home; all = true)
            (isdefined(home, name) && !Base.isdeprecated(home, name)) || continue
            value = getfield(home, name)
            value isa Module && push!(waiting, value)
            type = Base.unwrap_unionall(value isa Type ? value : typeof(value))
            type isa DataType && isdefined(type.name, :mt) && push!(tables, type.name.mt)
        end
    end
    return push!(tables, Type.body.name.mt)
end

is_inside(home::Module, port) = home === port || (parentmodule(home) !== home && is_inside(parentmodule(home), port))

"Whether every call that fits this type has an argument that the port defined."
names_port(type::DataType, port) =
    is_inside(type.name.module, port) || any(one -> names_port(one, port), type.parameters)
names_port(type::UnionAll, port) = names_port(type.body, port)
names_port(type::Union, port) = names_port(type.a, port) && names_port(type.b, port)
names_port(type::TypeVar, port) = names_port(type.ub, port)
names_port(_, port) = false

"Whether the port gave a method to others' functions and types, as a rule for `fft` does. That outlives an edit."
function has_foreign_methods(port)
    found = false
    for table in method_tables()
        Base.visit(table) do method
            found |= is_inside(method.module, port) && !names_port(method.sig, port)
        end
    end
    return found
end

function is_safe(port)
    any(mtime(file) != time for (file, time) in PACKAGE_FILES) && return false
    try
        return !has_foreign_methods(port)
    catch  # the tables are Julia's own business, and may change
        return false
    end
end

end
