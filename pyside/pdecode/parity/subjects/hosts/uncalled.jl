# Which functions of a port no stage calls. A function counts as called if anything that runs mentions its name.

# With these a program may call a function whose name it does not spell out.
const INDIRECT = (:eval, Symbol("@eval"), :Symbol)

function mention!(names, code)
    if code isa Symbol
        push!(names, code)
    elseif code isa QuoteNode
        mention!(names, code.value)
    elseif code isa Expr
        for part in code.args
            mention!(names, part)
        end
    end
    return names
end

function name_in(signature)
    signature isa Expr || return nothing
    signature.head in (:where, :(::)) && return name_in(signature.args[1])
    signature.head == :call && signature.args[1] isa Symbol && return signature.args[1]
    return nothing
end

"The name of the function that a statement defines, behind any docstring or macro, or `nothing`."
function defined_by(code)
    code isa Expr || return nothing
    code.head == :macrocall && return defined_by(code.args[end])
    code.head in (:function, :(=)) && return name_in(code.args[1])
    return nothing
end

"Sorts the names that the statements mention into `mentions`, by function, and into `called`, for all other code."
function sort_mentions!(mentions, called, code)
    code isa Expr || return
    code.head in (:export, :public) && return
    name = defined_by(code)
    if code.head in (:toplevel, :module, :block)
        for part in code.args
            sort_mentions!(mentions, called, part)
        end
    elseif isnothing(name)
        mention!(called, code)
    else
        push!(mentions, (name, mention!(Symbol[], code)))
    end
end

function uncalled(files, stages)
    mentions = Any[]
    called = Symbol[]
    for stage in stages
        push!(called, Symbol(stage))
    end
    for file in files
        sort_mentions!(mentions, called, Meta.parseall(read(file, String)))
    end
    left = Any[]
    while length(left) != length(mentions)
        left = mentions
        mentions = Any[]
        for (name, mentioned) in left
            name in called ? append!(called, mentioned) : push!(mentions, (name, mentioned))
        end
    end
    names = String[]
    for name in INDIRECT
        name in called && return names
    end
    for (name, _) in mentions
        String(name) in names || push!(names, String(name))
    end
    return names
end
