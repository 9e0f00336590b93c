from scipy import stats


def mann_kendall(y):
    result = stats.kendalltau(range(len(y)), y, alternative="greater", method="asymptotic")
    return {"statistic": result.statistic, "p_value": result.pvalue}
